"""A parser at work on a command's sentences: what `parse` and `run` share."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from deductive.basics.errors import CycleError, DeductiveError, HookError, InputError, LimitError
from deductive.basics.terms import Term
from deductive.basics.text import public_name
from deductive.cli.answers import Answer, Wishes, limited, read_out
from deductive.cli.formats import PICTURES, TREES_ONLY, Style, remarks, spell
from deductive.cli.sentences import Line
from deductive.grammars.grammar import Grammar
from deductive.grammars.hints import word_hint
from deductive.parsing.lattice import Lattice
from deductive.parsing.parser import Parser
from deductive.parsing.result import Result

if TYPE_CHECKING:
    from deductive.workbench.layout.tables import Table
    from deductive.workbench.notation import Notation
    from deductive.workbench.views.chart import FilledChart

_MOST_WORDS_NAMED = 10


def unknown_words(words: list[str], grammar: Grammar) -> str:
    """A remark that names them, or nothing if there are none."""
    if not words:
        return ""
    named = words[:_MOST_WORDS_NAMED]
    hint = next(filter(None, (word_hint(word, grammar) for word in named)), "")
    listed = ", ".join([f"`{word}`" for word in named] + ["…"] * (len(words) > len(named)))
    return f"unknown word{'s' * (len(words) > 1)} {listed}. {hint}".rstrip()


class Reply(NamedTuple):
    """An answer as it leaves a worker. `notes` are for standard error."""

    line: Line
    text: str
    notes: list[str]
    error: DeductiveError | None = None
    parsed: bool = True


class Parsing(NamedTuple):
    """With a `lattice`, that is parsed in place of the line. With `goals`, each goal item gets its value."""

    parser: Parser
    wishes: Wishes
    style: Style
    tagged: bool = False
    lattice: Lattice | None = None
    goals: bool = False

    def __call__(self, line: Line) -> Reply:
        try:
            tokens, tags = self._shown(line).tokens(self.tagged, self.parser.grammar)
        except InputError as error:
            # One bad line must not end a night's run.
            return self.crashed(line, error)
        answer, semiring = Answer(self._shown(line).sentence, line.ordinal), self.parser.semiring
        answer.tokens = tokens
        # Each sentence has a seed of its own, so its samples do not depend on which worker draws them.
        seed = None if self.wishes.seed is None else self.wishes.seed + ((line.number - 1) << 64)
        try:
            with limited(answer):
                result = self.parser.parse(self.lattice or tokens, tags)
                read_out(result, self.wishes._replace(seed=seed), semiring.report(semiring.zero), answer)
                if self.goals:
                    answer.goals = self._goals(result)
                answer.view = self._view(answer, tags)
            if self.style.subject == "search":
                with limited(answer):
                    answer.view = self._search(tokens, tags)
        except (CycleError, HookError) as error:
            where = f"This was at {line.place}: {line.sentence[:200]}" if line.path else None
            raise type(error)(
                error.message, error.location, "\n".join(filter(None, [error.hint, where]))
            ) from None
        if not (answer.parsed or answer.error) and self.style.format != "json":
            answer.gist = self._gist(answer, tags)
        elif answer.parsed and not answer.trees and self.wishes.trees != 0:
            from deductive.workbench.diagnosis import without_trees

            answer.gist = without_trees(self.parser.program)
        return self._reply(line, answer)

    def _shown(self, line: Line) -> Line:
        """The line of a lattice is its file's path."""
        return line._replace(text=public_name(line.text)) if self.lattice else line

    def _view(self, answer: Answer, tags: list[str] | None) -> "FilledChart | Table | None":
        if self.style.subject == "chart":
            from deductive.workbench.views.chart import chart

            return chart(self.parser, self.lattice or answer.tokens, tags, raw=self.style.raw)
        if answer.derivation and self.style.format != "json":
            from deductive.workbench.views.derivation import derivation_table

            return derivation_table(answer.derivation, self._notation(answer.tokens))
        return None

    def _search(self, tokens: list[str], tags: list[str] | None) -> "Table":
        """A search that met a limit is drawn too."""
        from deductive.workbench.views.search import search_tree

        return search_tree(self.parser, self.lattice or tokens, tags, raw=self.style.raw)

    def _notation(self, tokens: list[str]) -> "Notation":
        from deductive.workbench.notation import Notation

        return Notation(self.parser.program, None if self.lattice else tokens, self.style.raw)

    def crashed(self, line: Line, error: DeductiveError) -> Reply:
        answer = Answer(self._shown(line).sentence, line.ordinal)
        answer.tokens, answer.error = answer.sentence.split(), error
        return self._reply(line, answer)

    def _reply(self, line: Line, answer: Answer) -> Reply:
        notes = list(remarks(answer)) if self.style.format in (*TREES_ONLY, *PICTURES) else []
        if self.style.format == "svg" and line.ordinal == 2:
            notes.append(
                "each sentence is a picture on a line of its own, and a browser opens only a file of one"
            )
        return Reply(line, spell(answer, self.style), notes, answer.error, answer.parsed)

    def _goals(self, result: Result) -> list[tuple[str, object, float | None]]:
        relations, goals = list({goal.item.relation for goal in self.parser.program.goals}), result.goals
        items: list[Any] = [(relations[0], key) for key in goals] if len(relations) == 1 else list(goals)
        names = [str(Term(relation, *columns)) for relation, columns in items]
        return sorted(zip(names, goals.values(), goals.logs.values(), strict=True), key=lambda goal: goal[0])

    def _gist(self, answer: Answer, tags: list[str] | None) -> str:
        """A diagnosis costs more parses, so the formats that are meant for whole corpora only name words."""
        if self.parser.grammar is None:
            return "no goal item is derived"
        if self.lattice or self.style.format in TREES_ONLY:
            return ": ".join(
                filter(None, ["no parse", unknown_words(answer.unknown_words, self.parser.grammar)])
            )
        from deductive.workbench.diagnosis import gist

        return "no parse: " + gist(self.parser, answer.tokens, tags)

    def trace(self, line: Line) -> Iterator[str]:
        """An error cuts it short, and is then reported with the answer."""
        from deductive.workbench.views.derivation import trace_lines

        with suppress(LimitError, InputError):
            tokens, tags = line.tokens(self.tagged, self.parser.grammar)
            yield from trace_lines(self.parser.trace(self.lattice or tokens, tags), self._notation(tokens))
