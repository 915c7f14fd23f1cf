"""Keep HiGHS usable in a forked process, such as a worker of `concurrent.futures.ProcessPoolExecutor` on Linux.

HiGHS keeps its threads between solves. A forked process inherits their scheduler but not the threads, and its first
parallel task would wait for them for ever. So they are ended before each fork, and the next solve starts new ones.
"""

import os
import sys
import traceback


def stop_highs_threads() -> None:
    """End this thread's HiGHS workers. Each calling thread has a scheduler, so other threads' solves continue.

    A fork from one of HiGHS's callbacks is left alone, because the solve that is waiting needs its threads.
    """
    if (highs := getattr(sys.modules.get("highspy"), "Highs", None)) is None:
        return
    callers = (str(frame.f_globals.get("__name__")) for frame, _ in traceback.walk_stack(sys._getframe()))  # noqa: SLF001
    if not any(name.partition(".")[0] == "highspy" for name in callers):
        highs.resetGlobalScheduler(True)


def register() -> None:
    if hasattr(os, "register_at_fork"):  # Windows does not fork
        os.register_at_fork(before=stop_highs_threads)
