"""Count a run's evaluations, whichever box or thread makes them, and end the run when there are none left.

The count belongs to the process and not to a box, so a copy, or a box kept from an earlier run, draws on it too.
The runs of one process take turns.
"""

import inspect
import itertools
import math
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from hydrothermal.data.errors import InputError
from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.verifier.residual import TOLERANCE
from hydrothermal.solvers.control import Control

STRICT_TOLERANCE = TOLERANCE / 100
"""A search is held to less than the verifier allows, so that it cannot gain from the tolerance."""

_STEPS_PER_E_FOLD = 1000
"""Of improvements within a thousandth of the evaluations so far, the record keeps the last."""
_GENTLE_REFUSALS, _MOST_LINES_AHEAD = 1000, 16
_SECONDS_FOR_THREADS = 0.5


class Scored(NamedTuple):
    """A batch's repaired points, their penalised values, which of them are feasible, and their schedules."""

    points: Array
    values: Array
    feasible: Array
    schedules: Schedule


class RunOver(BaseException):
    """Ends a run from within the box. `except Exception` does not catch it."""


class _RunOverInThread(RunOver, Exception):
    """The pools of `multiprocessing` hand back only an `Exception`, and would wait for ever after anything else."""


class Meter:
    """One run's budget, its best point so far, and the record of how that improved."""

    def __init__(self, name: str, system: System, control: Control, limit: int) -> None:
        self.name, self.system, self.control, self.limit = name, system, control, limit
        self.used = 0
        self.over = ""
        """Why the run was ended, once it has been."""
        self.best: Schedule | None = None
        """The best feasible schedule, or else the one nearest to being feasible."""
        self.history: list[dict[str, float | None]] = []
        self.process, self.threads = os.getpid(), set[threading.Thread]()
        self._owner, self._lock, self._last = threading.current_thread(), threading.RLock(), threading.local()
        self._least, self._nearest, self._step, self._refusals = math.inf, math.inf, -1, 0
        self._owed: Callable[[], object] | None = None

    def charge(self, system: System, count: int, score: Callable[[int], Scored]) -> Scored:
        """Score `count` points, or else as many as are left and then end the run."""
        with self._lock:
            self._settle()
            allowed = min(count, self.limit - self.used)
            if count and not allowed:
                self._end()
            scored = score(allowed)
            self._record(system, scored)
            self.used += allowed
            if 100 * self.used // self.limit > 100 * (self.used - allowed) // self.limit:
                self.control.report(self.name, self._least if self.history else None, done=self.used / self.limit)
            if allowed < count:
                self._end()
            return scored

    def owe(self, pay: Callable[[], object]) -> None:
        """A decoded point is free if it is the final answer. It is paid for as soon as the run goes on."""
        with self._lock:
            self._settle()
            self._owed = pay

    def remember(self, system: System, batch: Array) -> None:
        self._last.system, self._last.points, self._last.unasked = system, batch.copy(), {}

    def covers(self, system: System, question: str, batch: Array) -> bool:
        """Whether these are among the points that this thread scored last. Each question about them is free once."""
        if getattr(self._last, "system", None) is not system or self.over:
            return False
        scored, unasked = self._last.points, self._last.unasked
        if question not in unasked:
            unasked[question] = {point.tobytes() for point in scored}
        asked = {point.tobytes() for point in batch}
        if covered := asked <= unasked[question]:
            unasked[question] -= asked
        return covered

    def conclude(self, objective: float) -> None:
        """End the record at the verified objective, which differs from a batch's in its last digits."""
        if self.history and math.isclose(objective, self._least, rel_tol=1e-12):
            self.history[-1]["objective"] = objective
        elif objective < self._least:
            self._improved(self.used, objective)

    def _settle(self) -> None:
        self.threads.add(threading.current_thread())
        if self.over or self.control.interrupt.is_set():
            self._end()
        pay, self._owed = self._owed, None
        if pay is not None:
            pay()

    def _end(self) -> NoReturn:
        self.over = self.over or ("interrupted" if self.control.interrupt.is_set() else "the budget was spent")
        self._refusals += 1
        gently = threading.current_thread() is not self._owner and self._refusals <= _GENTLE_REFUSALS
        if self._refusals > _GENTLE_REFUSALS:
            _break_out(self.over, self._refusals % _MOST_LINES_AHEAD)
        raise (_RunOverInThread if gently else RunOver)(self.over)

    def _record(self, system: System, scored: Scored) -> None:
        """A box on a variant of the case, such as with other weights, has its schedules judged on the case itself."""
        _, values, feasible, schedules = scored
        if not len(values) or _layout(system) != _layout(self.system):
            return
        if system.case is not self.system.case:
            verification = self.system.verify(schedules)
            feasible = verification.max_violation <= STRICT_TOLERANCE
            values = np.where(feasible, verification.objective, verification.total_violation)
        if not self.history and values.min() < self._nearest:
            self._nearest, self.best = values.min(), schedules.member(int(values.argmin()))
        so_far = np.minimum.accumulate(np.concatenate([[self._least], np.where(feasible, values, np.inf)]))
        for index in np.flatnonzero(so_far[1:] < so_far[:-1]).tolist():
            self.best = schedules.member(index)
            self._improved(self.used + index + 1, float(values[index]))

    def _improved(self, evaluations: int, objective: float) -> None:
        step = int(_STEPS_PER_E_FOLD * math.log1p(evaluations))
        if step == self._step:
            self.history.pop()
        self._least, self._step = objective, step
        self.history.append({"evaluations": evaluations, "seconds": self.control.elapsed, "objective": objective})


def _break_out(reason: str, lines_ahead: int) -> None:
    """End a loop that swallows even a `BaseException`, by raising at a later line of the method, outside its `try`."""

    def ours(frame: FrameType) -> bool:
        return frame.f_globals.get("__name__", "").startswith("hydrothermal.")

    def trace(frame: FrameType, event: str, _: object) -> Any:
        if event == "line" and next(lines) >= lines_ahead:
            raise RunOver(reason)
        return trace

    lines, stack = itertools.count(), (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    for frame in itertools.takewhile(lambda frame: not ours(frame), itertools.dropwhile(ours, stack)):
        frame.f_trace = trace
    sys.settrace(lambda *_: None)


def _layout(system: System) -> tuple[object, ...]:
    return system.periods, system.names, system.hydro, system.reservoir


_meters: list[Meter] = []


def running(home: int | None = None) -> Meter | None:
    """The meter of the run under way. `home` is the process from whose run a box was sent."""
    meter = _meters[-1] if _meters else None
    if (meter.process if meter else home) not in (None, os.getpid()):
        raise InputError(
            "a budget cannot be counted in another process; score whole batches or use threads, and let jobs= "
            "spread the runs"
        )
    return meter


@contextmanager
def metered(name: str, system: System, control: Control, budget: int) -> Iterator[Meter]:
    """Every box draws on this budget for the duration. A run within a run draws on the outer one too."""
    outer, earlier, hook, tracer = running(), set(threading.enumerate()), threading.excepthook, sys.gettrace()
    meter = Meter(name, system, control, min(budget, outer.limit - outer.used) if outer else budget)
    _meters.append(meter)
    threading.excepthook = lambda raised: None if issubclass(raised.exc_type, RunOver) else hook(raised)
    try:
        yield meter
    finally:
        try:
            # A thread that is still scoring must meet the end of this run, and not the budget of the next.
            meter.over, deadline = meter.over or "the run has ended", time.perf_counter() + _SECONDS_FOR_THREADS
            for thread in meter.threads - earlier:
                thread.join(max(0.0, deadline - time.perf_counter()))
        finally:
            _meters.remove(meter)
            threading.excepthook = hook
            if sys.gettrace() is not tracer:
                sys.settrace(tracer)
            if outer:
                outer.used += meter.used
