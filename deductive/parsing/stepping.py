"""Run a left-to-right spec one position at a time, on the fastest schedule that is exact."""

from collections.abc import Callable, MutableMapping, Sequence
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

from attrs import evolve

from deductive.basics.terms import Fact
from deductive.compiler.declined import Declined
from deductive.compiler.stepping import require_left_to_right, words_as_items
from deductive.forest.word_by_word import AgendaColumn, AgendaColumns
from deductive.parsing.engine import Engine
from deductive.parsing.settings import Settings
from deductive.runtime.columns import Column, Columns, Kind


class Stepper:
    """Threads may share one. Its limits are for each step."""

    def __init__(self, settings: Settings) -> None:
        require_left_to_right(settings.program)
        self._engine = Engine(evolve(settings, search=evolve(settings.search, schedule="sweep")))
        #: For a column of the sweep, the agenda's column for the same words.
        self._read_again: WeakKeyDictionary[Column, AgendaColumn] = WeakKeyDictionary()
        #: For a column of another spec, this one's.
        self._beside: WeakKeyDictionary[Column, Column] = WeakKeyDictionary()

    @cached_property
    def _sweep(self) -> Columns[Any]:
        self._engine.session.tables  # noqa: B018  (It may decline, before numpy is loaded.)
        from deductive.runtime.sweep.word_by_word import SweepColumns

        return SweepColumns(self._engine.session, self._engine.settings.semiring.name)

    @cached_property
    def _in_python(self) -> Engine:
        settings = self._engine.settings
        return Engine(evolve(settings, program=words_as_items(settings.program), backend="python"))

    @cached_property
    def _agenda(self) -> AgendaColumns:
        return AgendaColumns(self._in_python.session, self._engine.settings.semiring.name)

    def extend(self, before: Column | None, words: Sequence[Fact]) -> Column:
        """The column after this one, or the first."""
        engine = self._engine
        # The first column values the grammar's own items, and no timeout covers the work for a grammar.
        seconds = engine.settings.timeout if before else None
        with engine.timed(seconds):
            reason = before.reason if before else None
            if not isinstance(before, AgendaColumn):
                try:
                    column: Column = engine.compiling(lambda: self._sweep.extend(before, words))
                    return column
                except Declined as refusal:
                    reason = str(refusal)
            on_agenda = self._on_agenda(before)
            with self._in_python.timed(seconds):
                column = self._agenda.extend(on_agenda, words)
        column.reason = reason
        return column

    def _on_agenda(self, column: Column | None) -> AgendaColumn | None:
        """The agenda reads the words of the sweep's columns once more, and from there the input stays with it."""
        if column is None or isinstance(column, AgendaColumn):
            return column
        return _read_again(column, self._agenda.extend, self._read_again)

    def beside(self, column: Column) -> Column:
        """This spec's column for the words up to a column of another."""
        return _read_again(column, self.extend, self._beside)


def _read_again(
    last: Column, extend: Callable[[Kind | None, Sequence[Fact]], Kind], known: MutableMapping[Column, Kind]
) -> Kind:
    """Extend another chart by the words of the columns up to the last, as far as that was not done before."""
    missing: list[Column] = []
    column: Column | None = last
    while column and column not in known:
        missing.append(column)
        column = column.before
    for column in reversed(missing):
        known[column] = extend(known[column.before] if column.before else None, column.words)
    return known[last]
