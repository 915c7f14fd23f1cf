"""Run many independent tasks, here or on workers, so that a failure or a Ctrl-C loses none of the finished ones."""

import os
import sys
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from pickle import PicklingError
from typing import Any, TypeVar

from hydrothermal.data.errors import HydrothermalError, InputError, MethodRefused
from hydrothermal.solvers.backends.ipopt.executable import ExecutableError
from hydrothermal.solvers.control import Control, require_count

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Workers = int | str | Executor
"""A number of processes, the address of a Dask scheduler, or an executor."""

_SOLVE_LOCK = threading.RLock()
"""Pyomo, CasADi and MUMPS are not thread-safe, so the threads of one process solve one at a time."""
_MAX_JOBS = 1024
"""A larger number of processes is taken to be a mistake, and is refused before any is started."""
_CONNECT_SECONDS = 5
"""The wait for a Dask scheduler. It trades tolerance of a slow network against a quick error for a wrong address."""
_POLL_SECONDS = 0.25
"""The interval at which progress is reported and Ctrl-C is noticed while workers run."""


def _renew_lock() -> None:
    """A forked process lacks the thread that may have held the lock, and would wait for it for ever."""
    global _SOLVE_LOCK
    _SOLVE_LOCK = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@dataclass(frozen=True)
class Failure:
    error: BaseException
    message: str

    @staticmethod
    def of(error: BaseException) -> "Failure":
        try:
            text = str(error)
        except Exception:
            text = ""
        plain = text and isinstance(error, HydrothermalError | KeyboardInterrupt)
        return Failure(error, text if plain else ": ".join(filter(None, (type(error).__name__, text))))

    def __str__(self) -> str:
        return self.message

    def __reduce__(self) -> tuple[Any, ...]:
        """A user's exception may not survive pickling. Another process gets the message, and our kind of error."""
        error = self.error
        if type(error) is InputError:
            return Failure, (InputError(error.problems, error.source), self.message)
        kinds = (InputError, MethodRefused, HydrothermalError, KeyboardInterrupt)
        kind = next((kind for kind in kinds if isinstance(error, kind)), RuntimeError)
        return Failure, (kind(self.message), self.message)


NOT_RUN = Failure.of(KeyboardInterrupt("interrupted before it ran"))


def attempt(work: Callable[[Task, Control], Answer], task: Task, control: Control) -> Answer | Failure:
    """Run one task, and return its answer or its failure. Even `sys.exit` fails only that task.

    A second Ctrl-C, or a named IPOPT executable that does not work, ends the whole study.
    """
    try:
        with _SOLVE_LOCK:
            return work(task, control)
    except BaseException as error:
        by_ctrl_c = isinstance(error, KeyboardInterrupt) and threading.current_thread() is threading.main_thread()
        if by_ctrl_c or (isinstance(error, ExecutableError) and control.ipopt not in ("auto", "bundled")):
            raise
        return Failure.of(error)


@contextmanager
def opened(workers: Workers) -> Iterator[int | Executor]:
    """Yield the workers of a study. A Dask address becomes a connection that lasts for all its batches."""
    if isinstance(workers, Executor):
        yield workers
    elif not isinstance(workers, str):
        require_count("jobs", workers, most=_MAX_JOBS)
        yield workers
    else:
        with _dask_client(workers) as client:
            yield client.get_executor(pure=False)


def _dask_client(address: str) -> Any:
    if ":" not in address:
        raise InputError(f"jobs must be a number of processes or an address such as tcp://host:8786, not {address!r}")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a Dask address needs the `dask` extra: pip install '.[dask]'") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}); check the address") from None


def _processes(count: int) -> Executor:
    """loky sends functions by value, so those defined in a notebook work, and scripts need no `__main__` guard."""
    from loky import get_reusable_executor

    return get_reusable_executor(max_workers=count, env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"})


def run_batch(
    label: str,
    work: Callable[[Task, Control], Answer],
    tasks: Sequence[Task],
    control: Control,
    workers: int | Executor,
    finished: Callable[[int, Answer], None] = lambda index, answer: None,
) -> list[Answer | Failure]:
    """Return the answers in the order of the tasks. `finished` is called in this process as each success arrives."""
    answers: list[Answer | Failure] = [NOT_RUN] * len(tasks)
    with control.catching_interrupt():
        if workers == 1:
            for index, task in enumerate(tasks):
                if not control.interrupt.is_set():
                    control.report(label, done=index / len(tasks))
                    answers[index] = answer = attempt(work, task, control.as_part(label, index, len(tasks)))
                    if not isinstance(answer, Failure):
                        finished(index, answer)
            return answers
        executor = _processes(workers) if isinstance(workers, int) else workers
        futures = {_submit(executor, attempt, work, task, control): index for index, task in enumerate(tasks)}
        answers = _gather(label, futures, len(tasks), control, finished)
        # A process that dies takes other tasks with it. Run alone, only the task that killed it fails again.
        for index, answer in enumerate(answers):
            if _lost_its_worker(answer, workers) and not control.interrupt.is_set():
                executor = _processes(workers) if isinstance(workers, int) else workers
                again = _submit(executor, _attempt_again, uuid.uuid4().hex, work, tasks[index], control)
                (answers[index],) = _gather(label, {again: index}, len(tasks), control, finished)
    return answers


def _lost_its_worker(answer: object, workers: int | Executor) -> bool:
    """Return whether a task failed because its worker died, in a pool that replaces workers (ours or Dask's)."""
    lost = BrokenExecutor if isinstance(workers, int) else getattr(sys.modules.get("distributed"), "KilledWorker", ())
    return isinstance(answer, Failure) and isinstance(answer.error, lost)


def _attempt_again(
    _key: str, work: Callable[[Task, Control], Answer], task: Task, control: Control
) -> Answer | Failure:
    """The unique key keeps Dask from answering with the failure that it has stored for the same arguments."""
    return attempt(work, task, control)


def _submit(executor: Executor, function: Callable[..., Any], *arguments: Any) -> Future:
    """Dask refuses a function that cannot be pickled at once, where other executors fail its future."""
    try:
        return executor.submit(function, *arguments)
    except (TypeError, PicklingError, BrokenExecutor) as error:
        refused: Future = Future()
        refused.set_exception(error)
        return refused


def _gather(
    label: str, futures: dict[Future, int], total: int, control: Control, finished: Callable[[int, Any], None]
) -> list[Any]:
    pending = set(futures)
    try:
        while pending:
            control.report(label, done=1 - len(pending) / total)
            done, pending = wait(pending, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED)
            for future in (future for future in done if not future.cancelled()):
                if isinstance(error := future.exception(), ExecutableError):
                    raise error
                if error is None and not isinstance(future.result(), Failure):
                    finished(futures[future], future.result())
            if control.interrupt.is_set():
                pending = {future for future in pending if not future.cancel()}
    finally:
        for future in pending:
            future.cancel()
    return [
        NOT_RUN if future.cancelled() else Failure.of(error) if (error := future.exception()) else future.result()
        for future in futures
    ]
