"""A user's method that is named as `mine.py:function`."""

import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from hydrothermal.data.errors import InputError, suggest
from hydrothermal.data.formats.files import read_bytes

_MODULE = "hydrothermal_method"


class MethodFile:
    """A callable that runs a function from a user's file.

    The file is read once and sent to the workers as text. Each call executes it again, so no run sees another's global
    variables. It can import the modules beside it. What it prints goes to standard error, also on a worker.
    """

    def __init__(self, file: str, name: str) -> None:
        self.path, self.__name__, content = Path(file).absolute(), name, read_bytes(Path(file))
        try:
            self.text = decode_source(content)
            with self._module() as module:
                names = dict(vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"{self._describe(error)}; fix the file so that it can be imported", file) from None
        if not callable(names.get(name)):
            defined = [key for key, value in names.items() if getattr(value, "__module__", "") == _MODULE]
            raise InputError(f"has no function {name!r}; {suggest(name, defined)}", file)
        try:
            signature = inspect.signature(names[name])
            signature.bind_partial("case")
        except (TypeError, ValueError):
            raise InputError(f"{name} does not take a case; define it as {name}(case, seed)", file) from None
        self._parameters = [(one.name, one.kind) for one in signature.parameters.values()]

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.Signature([inspect.Parameter(name, kind) for name, kind in self._parameters])

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        with self._module() as module:
            return getattr(module, self.__name__)(*arguments, **keywords)

    @contextmanager
    def neighbours(self) -> Iterator[None]:
        """Make the modules beside the file importable while the context is open."""
        sys.path.insert(0, str(self.path.parent))
        try:
            yield
        finally:
            sys.path.remove(str(self.path.parent))

    @contextmanager
    def _module(self) -> Iterator[ModuleType]:
        module = sys.modules[_MODULE] = ModuleType(_MODULE)
        module.__file__ = str(self.path)
        try:
            with self.neighbours(), redirect_stdout(sys.stderr):
                exec(compile(self.text, self.path, "exec"), vars(module))
                yield module
        finally:
            sys.modules.pop(_MODULE, None)

    def _describe(self, error: BaseException) -> str:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(self.path)
        ]
        if isinstance(error, SyntaxError) and not lines:
            return f"line {error.lineno or 1}: {type(error).__name__}: {error.msg}"
        return "".join(f"line {line}: " for line in lines[-1:]) + f"{type(error).__name__}: {error}"
