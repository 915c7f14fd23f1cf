"""Run many independent tasks, so that one failure or a Ctrl-C loses none of the finished ones."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TypeVar

from hydrothermal.data.errors import HydrothermalError
from hydrothermal.solvers.control import Control

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Workers = int | str | Executor


@dataclass(frozen=True)
class Failure:
    error: BaseException

    def __str__(self) -> str:
        plain = isinstance(self.error, HydrothermalError | KeyboardInterrupt)
        return str(self.error) if plain else f"{type(self.error).__name__}: {self.error}"


def attempt(work: Callable[[Task, Control], Answer], task: Task, control: Control) -> Answer | Failure:
    try:
        return work(task, control)
    except Exception as error:
        return Failure(error)


def run_batch(
    label: str, work: Callable[[Task, Control], Answer], tasks: Sequence[Task], control: Control, workers: Workers
) -> list[Answer | Failure]:
    """The answers in the order of the tasks."""
    answers: list[Answer | Failure] = [Failure(KeyboardInterrupt("interrupted before it ran"))] * len(tasks)
    with control.catching_interrupt():
        for index, task in enumerate(tasks):
            if control.interrupt.is_set():
                break
            control.report(label, done=index / len(tasks))
            answers[index] = attempt(work, task, control.as_part(label, index, len(tasks)))
    return answers
