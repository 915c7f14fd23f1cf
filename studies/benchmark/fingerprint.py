"""Tell whether a user's method is the one that made the runs in a folder.

`mine.py:function` counts with the text of its file, and of the user's modules that it imports. A notebook's function
has no file, and a script changes for other reasons. So their digest is of the compiled code, and of the functions,
classes and values that it names. What the code itself writes to, such as a log, is left out.
"""

import dis
import hashlib
import importlib.util
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.solvers.custom import UserMethod
from hydrothermal.studies.method_file import MethodFile

_PLAIN = (str, bytes, int, float, complex, range, PurePath, np.generic, type(None))
_MUTATING_METHODS = {
    "append",
    "appendleft",
    "extend",
    "insert",
    "add",
    "update",
    "setdefault",
    "pop",
    "remove",
    "clear",
}
_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_MAX_DEPTH = 40
"""Objects nested more deeply are ignored, which keeps the traversal within Python's recursion limit."""


def _is_installed(place: Any) -> bool:
    """Return whether a path is in an installed package, also one that a `.pth` file or PYTHONPATH has added."""
    return str(place).startswith(_INSTALLED) or bool(
        {"site-packages", "dist-packages"} & set(PurePath(str(place)).parts)
    )


class Fingerprint(NamedTuple):
    digest: str
    packages: tuple[str, ...]
    """The installed packages that the method names."""


def digest_of(content: str | bytes) -> str:
    return hashlib.sha256(content if isinstance(content, bytes) else content.encode(errors="replace")).hexdigest()[:20]


def fingerprint(method: UserMethod) -> Fingerprint:
    describer = _Describer()
    digest = digest_of(repr([describer.describe(method, 0), sorted(describer.modules.items())]))
    return Fingerprint(digest, tuple(sorted(describer.packages - sys.stdlib_module_names)))


class _Describer:
    def __init__(self) -> None:
        self.packages: set[str] = set()
        self.modules: dict[str, list[str]] = {}
        """The digests of the files of the user's own modules."""
        self._seen: dict[int, tuple[Any, str]] = {}

    def describe(self, value: Any, depth: int) -> str:
        """Return a text that is the same in every process. Visited values are kept, so that no `id` is reused."""
        if isinstance(value, _PLAIN):
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "..."
            if depth < _MAX_DEPTH:
                parts = self._parts(value, partial(self.describe, depth=depth + 1))
                self._seen[id(value)] = value, digest_of(repr(parts))
        return self._seen[id(value)][1]

    def _parts(self, value: Any, inner: Any) -> Any:
        if isinstance(value, list | tuple):
            return [inner(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(map(inner, value))
        if isinstance(value, dict):
            return sorted(map(inner, value.items()))
        if isinstance(value, np.ndarray | Case):
            return inner(value.tolist() if isinstance(value, np.ndarray) else value.to_dict())
        if isinstance(value, MethodFile):
            with value.neighbours():
                self._note_imports(compile(value.text, value.path, "exec"))
            return value.text, value.__name__
        if isinstance(value, partial):
            return inner([value.func, value.args, value.keywords])
        if isinstance(value, MethodType):
            return inner([value.__func__, value.__self__])
        if isinstance(value, CodeType):
            self._note_imports(value)
            return value.co_code, value.co_names, inner(value.co_consts)
        if isinstance(value, ModuleType):
            self._note(value.__name__)
            return value.__name__
        if isinstance(value, FunctionType) and self._is_user_module(value.__globals__.get("__name__")):
            return inner([value.__code__, value.__defaults__, value.__kwdefaults__, _named_by(value)])
        if isinstance(value, type) and self._is_user_module(value.__module__):
            return inner([value.__bases__, _settings_and_methods(value)])
        if not isinstance(value, type) and inspect.getattr_static(value, "__wrapped__", None):
            return inner(value.__wrapped__)
        if isinstance(value, type) or inspect.isroutine(value):
            return getattr(value, "__qualname__", "")
        return inner([type(value), self._settings(value)])

    def _settings(self, instance: Any) -> dict[str, Any]:
        """Return an object's attributes. A library's object gives only the plain ones, as the rest is state."""
        kind, fields = type(instance), getattr(instance, "__dict__", {})
        if self._is_user_module(kind.__module__):
            return {name: value for name, value in fields.items() if name not in _state_of(kind)}
        if kind.__module__.startswith("hydrothermal."):
            return {}
        return {name: value for name, value in fields.items() if isinstance(value, _PLAIN) and name[:1] != "_"}

    def _note_imports(self, code: CodeType) -> None:
        for instruction in _instructions(code):
            if instruction.opname == "IMPORT_NAME":
                self._note(instruction.argval)

    def _note(self, module: str) -> None:
        """Record the digests of all files of a user's module or package, and of the user's modules that it imports."""
        package = module.partition(".")[0]
        if package in self.modules or package == "__main__" or not self._is_user_module(package):
            return
        places = _module_paths(package)
        files = [file for place in places for file in (sorted(place.rglob("*.py")) if place.is_dir() else [place])]
        self.modules[package] = digests = []
        for file in files:
            with suppress(OSError, SyntaxError, ValueError):
                digests.append(digest_of(content := file.read_bytes()))
                self._note_imports(compile(content, file, "exec"))

    def _is_user_module(self, module: str | None) -> bool:
        package = (module or "").partition(".")[0]
        installed = package == "hydrothermal" or package in sys.stdlib_module_names
        if installed or (package != "__main__" and any(map(_is_installed, _module_paths(package)))):
            self.packages.add(package)
            return False
        return True


def _module_paths(package: str) -> list[Path]:
    """Return a module's file, or a package's folders."""
    with suppress(ImportError, ValueError, AttributeError):
        if spec := importlib.util.find_spec(package):
            return [Path(place) for place in spec.submodule_search_locations or [spec.origin or ""] if place]
    return []


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _written(code: CodeType, loads: tuple[str, ...], stores: tuple[str, ...]) -> set[str]:
    """Return the names that are assigned, or mutated as in `log.append(x)` or `count[0] = x`."""

    def start(instruction: dis.Instruction) -> object:
        return instruction.positions and (instruction.positions.lineno, instruction.positions.col_offset)

    steps = list(_instructions(code))
    changes = {
        start(instruction)
        for instruction in steps
        if instruction.opname in ("STORE_SUBSCR", "STORE_SLICE", "STORE_ATTR")
        or (instruction.opname in ("LOAD_ATTR", "LOAD_METHOD") and instruction.argval in _MUTATING_METHODS)
    }
    return {
        instruction.argval
        for instruction in steps
        if instruction.opname in stores or (instruction.opname in loads and start(instruction) in changes)
    }


def _named_by(function: FunctionType) -> dict[str, Any]:
    code, names = function.__code__, function.__globals__
    found = {
        instruction.argval for instruction in _instructions(code) if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }
    values = {name: names[name] for name in sorted(found & names.keys()) if not name.startswith("__")}
    for name, cell in zip(code.co_freevars, function.__closure__ or ()):
        with suppress(ValueError):  # an empty cell
            values[name] = cell.cell_contents
    written = _written(code, ("LOAD_GLOBAL", "LOAD_DEREF"), ("STORE_GLOBAL", "STORE_DEREF"))
    return {name: value for name, value in values.items() if name not in written or isinstance(value, ModuleType)}


def _settings_and_methods(kind: type) -> dict[str, Any]:
    members = {name: getattr(member, "fget", member) for name, member in vars(kind).items()}
    return {name: one for name, one in members.items() if isinstance(one, FunctionType) or not name.startswith("_")}


def _state_of(kind: type) -> set[str]:
    """Return the attributes that the methods change after `__init__`."""
    methods = [one for name, one in inspect.getmembers_static(kind, inspect.isfunction) if not name.endswith("init__")]
    return {name for one in methods for name in _written(one.__code__, ("LOAD_ATTR",), ("STORE_ATTR",))}
