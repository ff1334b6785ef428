"""Where a command's sentences come from, and how work is spread over them."""

import os
import select
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import NamedTuple, TypeVar

from deductive.basics import decoding
from deductive.basics.errors import InputError, LimitError, Location, warn
from deductive.basics.text import clean, read_blocks
from deductive.cli.messages import note, progress
from deductive.cli.plugins import Plugin, WithPlugins
from deductive.corpus.ordered import ordered_map
from deductive.grammars.grammar import Grammar

Answer = TypeVar("Answer")


class Line(NamedTuple):
    """One sentence as it was given. An argument has no `path`, and its `number` is its place among them."""

    text: str
    number: int = 1
    path: str | None = None
    #: Its place among all the sentences of the run.
    ordinal: int = 1

    @property
    def place(self) -> str:
        return f"{self.path}:{self.number}" if self.path else f"sentence {self.number}"

    @property
    def sentence(self) -> str:
        return " ".join(self.text.split())

    def tokens(
        self, tagged: bool = False, grammar: Grammar | None = None
    ) -> tuple[list[str], list[str] | None]:
        """The words and, if they are `tagged`, their tags. The last slash counts, unless the grammar has a form."""
        tokens = self.text.split()
        if not tagged:
            return tokens, None
        if grammar and (
            own := grammar.tagged_line(Location(self.path or "<sentence>", self.number, 1, self.text))
        ):
            return own
        cuts = [token.rfind("/", 0, -1) for token in tokens]
        for token, cut in zip(tokens, cuts, strict=True):
            if cut < 1:
                column = f" {' '.join(self.text.split(chr(9)))} ".find(f" {token} ") + 1
                place = Location(self.path or "<sentence>", self.number, max(1, column), self.text)
                raise InputError(
                    f"`{token[:60]}` has no tag", place, "With --tagged, each token is word/TAG."
                )
        pairs = list(zip(tokens, cuts, strict=True))
        return [token[:cut] for token, cut in pairs], [token[cut + 1 :] for token, cut in pairs]


class Sentences(Iterator[Line]):
    """The arguments, then the lines of `path`. With neither, those of standard input. It is read as needed."""

    def __init__(self, arguments: Sequence[str] | None, path: str | None, keep_blank: bool = False) -> None:
        self.arguments = list(map(argument_text, arguments or ()))
        self.path = "-" if path is None and not self.arguments else path
        self._keep_blank, self._number, self._skipped, self._warned = keep_blank, 0, 0, False
        self._given = 0
        self._lines = deque(Line(text, number) for number, text in enumerate(self.arguments, 1))
        self._blocks = iter(()) if self.path is None else read_blocks(self.path)
        if (self.path not in (None, "-") and not os.path.exists(self.path)) or self.is_file:
            self._read_block()  # So that a file which cannot be read is refused before any work.

    @property
    def is_file(self) -> bool:
        """Whether the lines can be read twice, as those of a pipe cannot."""
        return (
            self.path is not None
            and self.path != "-"
            and (os.path.isfile(self.path) or os.path.isdir(self.path))
        )

    @property
    def are_typed(self) -> bool:
        return self.path == "-" and sys.stdin is not None and sys.stdin.isatty()

    def __next__(self) -> Line:
        if self.are_typed and not self._number and not self._lines:
            note("Type one sentence a line, and Ctrl-D to end.")
        while not self._lines:
            if not self._read_block():
                if self.path and not self._given:
                    warn(f"{'standard input' if self.path == '-' else self.path} has no sentences")
                raise StopIteration
        self._given += 1
        return self._lines.popleft()._replace(ordinal=self._given)

    def _read_block(self) -> bool:
        if (block := next(self._blocks, None)) is None:
            return False
        name = "<stdin>" if self.path == "-" else self.path
        for text in block.removesuffix("\n").split("\n"):
            self._number += 1
            if not (self._keep_blank or text.strip()):
                self._skipped = self._skipped or self._number
                continue
            if self._skipped and not (self._warned or self.are_typed):
                self._warned = True
                warn(
                    f"{name}:{self._skipped}: blank lines are skipped, so results do not match the input line "
                    "for line. --keep-blank reads them as empty sentences."
                )
            self._lines.append(Line(text, self._number, name))
        return True

    def ready(self) -> bool:
        """Whether the next sentence can be had without waiting for whoever writes to standard input."""
        if self.path == "-" and not self._lines:
            with suppress(OSError, ValueError):
                return bool(select.select([sys.stdin], [], [], 0)[0])
        return True

    def count(self) -> int | None:
        """How many there are in all, if that can be told beforehand."""
        if self.path is not None and not self.is_file:
            return None
        with suppress(InputError):
            return sum(1 for _ in Sentences(self.arguments, self.path, self._keep_blank))
        return None


def argument_text(argument: str) -> str:
    """An argument whose bytes were not in the locale's encoding is read as a file would be."""
    if not any("\udc80" <= character <= "\udcff" for character in argument):
        return clean(argument)
    data, encoding = os.fsencode(argument), decoding.named(None)
    if text := decoding.as_named(data, encoding) or (not encoding and decoding.as_windows_1252(data)):
        return clean(text)
    raise InputError(f"the argument {data[:60]!r} is not {encoding or 'UTF-8'}", hint=decoding.HINT)


@contextmanager
def spread(
    work: Callable[[Line], Answer],
    sentences: Sentences,
    crashed: Callable[[Line, LimitError], Answer],
    *,
    jobs: int = 1,
    cluster: str | None = None,
    plugins: Sequence[Plugin] = (),
    done: int = 0,
    bar: bool = True,
) -> Iterator[Iterator[Answer]]:
    """Gives the answers in order, as `ordered_map` does, with a progress bar if standard error is a terminal.

    Turn the `bar` off if answers go to that terminal as they come. `done` sentences were read before.
    """
    work = WithPlugins(work, plugins)
    answers = ordered_map(work, sentences, crashed, jobs=jobs, cluster=cluster, ready=sentences.ready)
    wanted = bar and not sentences.are_typed
    with closing(answers), progress("sentences", sentences.count, done=done, wanted=wanted) as advance:

        def counted() -> Iterator[Answer]:
            for answer in answers:
                yield answer
                advance(1)

        yield counted()
