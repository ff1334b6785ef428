"""Python's types for native code, made from the header that the C compiler checks that code against.

cffi does the same, but lets go of the GIL in every call. Beside one busy thread, each of the million calls that
load a grammar or answer a hook would then wait for its turn.
"""

import ctypes
import re
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

from deductive.runtime.native.toolchain import C_FOLDER, FOLDERS

_SCALARS: dict[str, Any] = {
    "void": None,
    "bool": ctypes.c_bool,
    "int": ctypes.c_int,
    "int64_t": ctypes.c_int64,
    "uint32_t": ctypes.c_uint32,
    "double": ctypes.c_double,
    "python_t": ctypes.py_object,
}
#: A function's result and arguments.
_Prototype = tuple[Any, list[Any]]
_DECLARATOR = re.compile(r"(\*?)(\w+)(?:\[(\w+)\])?")


class Handle(ctypes.c_void_p):
    """A pointer to a struct whose members only C knows. Each such struct has a subclass."""

    held: tuple[object, ...]


def _read(header: str) -> tuple[SimpleNamespace, dict[str, Callable[[], _Prototype]]]:
    """The constants and types by name, and for each function a way to read its prototype when it is first called."""
    names: dict[str, Any] = {}
    functions: dict[str, Callable[[], _Prototype]] = {}

    def members(declaration: str) -> list[tuple[str, Any]]:
        base, declarators = declaration.replace("const ", "").split(None, 1)
        found = []
        for star, name, size in _DECLARATOR.findall(declarators):
            kind = _SCALARS[base] if base in _SCALARS else names[base]
            if star and not (kind and issubclass(kind, Handle)):
                kind = ctypes.POINTER(kind) if kind else ctypes.c_void_p
            found.append((name, kind * (names.get(size) or int(size)) if size else kind))
        return found

    def prototype(head: str, arguments: str) -> _Prototype:
        return members(head)[0][1], [
            members(argument)[0][1] for argument in arguments.split(",") if argument != "void"
        ]

    text = " ".join(re.sub(r"/\*.*?\*/|#[^\n]*", "", header, flags=re.DOTALL).split())
    for statement in re.findall(r"(?:[^;{]++|\{[^}]*+\})+", text):
        if found := re.fullmatch(r" ?enum \{(.*)\}", statement):
            value = -1
            for name, given in re.findall(r"(\w+)(?: = (-?\d+))?", found[1]):
                names[name] = value = int(given) if given else value + 1
        elif found := re.fullmatch(r" ?typedef struct \{(.*); \} (\w+)", statement):
            fields = [member for line in found[1].split(";") for member in members(line)]
            names[found[2]] = type(found[2], (ctypes.Structure,), {"_fields_": fields})
        elif found := re.fullmatch(r" ?typedef struct \w+ (\w+)", statement):
            names[found[1]] = type(found[1], (Handle,), {})
        else:
            head, _, arguments = statement.removesuffix(")").partition("(")
            functions[head.split()[-1].lstrip("*")] = partial(prototype, head, arguments)
    return SimpleNamespace(**names), functions


c, _FUNCTIONS = _read("".join((C_FOLDER / name / "api.h").read_text() for name in FOLDERS))


class Library:
    """Its attributes are the functions of the header, which refuse arguments of other types."""

    def __init__(self, loaded: ctypes.PyDLL) -> None:
        self._loaded = loaded

    def __getattr__(self, name: str) -> Any:
        if name not in _FUNCTIONS:
            raise AttributeError(f"api.h declares no function `{name}`")
        function = self._loaded[name]
        function.restype, function.argtypes = _FUNCTIONS[name]()
        # It is kept only now, so that neither another thread nor Ctrl-C can come upon it without its types.
        vars(self)[name] = function
        return function


#: It holds a buffer of any size. To make a type for each size would take longer than many calls do.
_START_OF_BYTES = ctypes.c_char * 0


def elements(buffer: Any, kind: Any) -> Any:
    """An `array.array` or a contiguous numpy array, for an argument or a member that points to this kind."""
    view = memoryview(buffer)
    if view.itemsize != ctypes.sizeof(kind) or (view.format[-1] == "d") != (kind is ctypes.c_double):
        raise TypeError(f"an array of format {view.format} does not hold {kind.__name__}")
    return ctypes.cast(_START_OF_BYTES.from_buffer(buffer), ctypes.POINTER(kind))
