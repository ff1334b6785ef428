"""`--plugin`: the only way in which a user's code is run."""

import os
import pickle
import re
import sys
import types
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Generic, NamedTuple, TypeVar

from deductive.basics.errors import DeductiveError, InputError, Location
from deductive.basics.text import read_text

Item = TypeVar("Item")
Answer = TypeVar("Answer")

#: The lines of each plugin that has been run, by its path.
_sources: dict[str, list[str]] = {}


class Plugin(NamedTuple):
    """It carries its text, since a cluster's workers need not see the file."""

    path: str
    source: str

    def run(self) -> None:
        stem = re.sub(r"\W", "_", os.path.basename(self.path).removesuffix(".py"))
        module = types.ModuleType(f"deductive_plugin_{stem}_{zlib.crc32(self.source.encode()):x}")
        module.__file__, _sources[self.path] = self.path, self.source.split("\n")
        # Pickle finds the plugin's classes by the module's name, and the plugin may import its neighbours.
        sys.modules[module.__name__] = module
        if (folder := os.path.dirname(os.path.abspath(self.path))) not in sys.path:
            sys.path.append(folder)
        try:
            exec(compile(self.source, self.path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise _blamed(error) or InputError(f"plugin {self.path} failed: {error}") from error


def load_plugins(paths: Sequence[str] | None) -> list[Plugin]:
    """Run each file. Do it before a spec is loaded or a semiring is looked up."""
    plugins = [Plugin(path, _source(path)) for path in paths or ()]
    for plugin in plugins:
        plugin.run()
    return plugins


def _source(path: str) -> str:
    """As Python reads it if it can: `read_text` would change the spaces and accents in its strings."""
    import tokenize

    try:
        with tokenize.open(path) as file:
            return file.read()
    except (OSError, SyntaxError, ValueError):
        return read_text(path)


def _blamed(error: BaseException) -> InputError | None:
    """The error as a fault at a line of a plugin, if it passed through one."""
    import traceback

    places = [(frame.filename, frame.lineno, 1) for frame in traceback.extract_tb(error.__traceback__)]
    said, hint = f"{type(error).__name__}: {error}", None
    if isinstance(error, SyntaxError):
        places.append((error.filename or "", error.lineno, error.offset or 1))
        said = f"{type(error).__name__}: {error.msg}"
    elif isinstance(error, DeductiveError):
        said, hint = error.message, error.hint
    for path, line, column in reversed(places):
        if path in _sources and line and line <= len(_sources[path]):
            text = _sources[path][line - 1]
            place = Location(path, line, max(column, len(text) - len(text.lstrip()) + 1), text)
            return InputError(f"the plugin failed with {said}", place, hint)
    return None


@contextmanager
def naming_faults() -> Iterator[None]:
    """A fault in a plugin's code, such as its semiring's, is the user's: it gets a message, not a traceback."""
    try:
        yield
    except (DeductiveError, BrokenPipeError):
        raise
    except Exception as error:
        if fault := _blamed(error):
            raise fault from error
        raise


class WithPlugins(Generic[Item, Answer]):
    """Work that runs the plugins in any process that unpickles it, and names their faults."""

    def __init__(self, work: Callable[[Item], Answer], plugins: Sequence[Plugin]) -> None:
        self._work, self._plugins = work, plugins

    def __call__(self, item: Item) -> Answer:
        with naming_faults():
            return self._work(item)

    def __getstate__(self) -> tuple[Sequence[Plugin], bytes]:
        return self._plugins, pickle.dumps(self._work)

    def __setstate__(self, state: tuple[Sequence[Plugin], Any]) -> None:
        self._plugins, pickled = state
        for plugin in self._plugins:
            plugin.run()
        self._work = pickle.loads(pickled)
