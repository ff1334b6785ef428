"""Fill in a spec's templates. Under `shows "{A} → … • {Rest}"`, `edge(VP, [NP], 1, 2)` reads `VP → … • NP [1,2]`."""

from collections.abc import Iterable, Iterator, Sequence, Set
from typing import Any

from attrs import evolve, frozen

from deductive.basics.terms import Helper, Term, Terminal, Value, Word, opening, show
from deductive.language.builtin import RELATIONS, TEMPLATES
from deductive.language.displays import read_template
from deductive.language.printing import written
from deductive.language.syntax import (
    CONS,
    Atom,
    Compound,
    Condition,
    Constant,
    Display,
    Negation,
    Pattern,
    Program,
    Slot,
    Template,
    is_arithmetic,
)
from deductive.workbench.layout.lines import Line, Run, joined, plain
from deductive.workbench.notation.reading import as_written

#: Of the words that are still to be read, so many are shown.
_MOST_UNREAD = 8
_EMPTY = plain("ε")


@frozen
class _Unknown:
    """In a rule, a variable or a sum where an item has a value."""

    text: str


@frozen
class Absence:
    """A negation as it held. `text` is as the rules write it, and `atom` has the values of its variables."""

    text: str
    atom: Atom

    def __str__(self) -> str:
        return self.text


def _as_value(pattern: Pattern) -> Value:
    """A pattern as the value that it stands for. The tail of a list becomes its last member."""
    if isinstance(pattern, Constant):
        return pattern.value
    if not isinstance(pattern, Compound) or is_arithmetic(pattern):
        return _Unknown(written(pattern))
    arguments = tuple(map(_as_value, pattern.arguments))
    if pattern.functor != CONS:
        return Term(pattern.functor, *arguments)
    head, tail = arguments
    return (head, *tail) if type(tail) is tuple else (head, tail)


def _is_opaque(value: Value) -> bool:
    """Only such a value can have features. A plain grammar's trace does not wait for their modules."""
    return not isinstance(value, (str, int, tuple, Term, Terminal, Helper, _Unknown))


def _features_within(value: Value) -> Iterator[str]:
    """Those of every category in an item."""
    if isinstance(value, Term):
        for argument in value.arguments:
            yield from _features_within(argument)
    elif _is_opaque(value):
        from deductive.workbench.notation.categories import features_of

        yield from features_of(value)


def _built_in(name: str, text: str) -> Display:
    columns = [column.name for column in RELATIONS[name].columns]
    return Display(name, len(columns), (read_template(text, columns),))


class Notation:
    """With no `tokens`, as for a lattice, a position is shown in place of the words after it.

    A spec that has no template, or any spec if `raw` is set, keeps its items and facts as its rules write them.
    """

    def __init__(self, program: Program, tokens: Sequence[str] | None = None, raw: bool = False) -> None:
        self._relations, self._tokens = program.relations, tokens
        own = () if raw else program.displays
        built_in = [_built_in(*entry) for entry in TEMPLATES.items()] if own else []
        self._displays = {(display.name, display.arity): display for display in (*built_in, *own)}
        self.has_templates = bool(own)

    def display(self, term: Term) -> Display | None:
        return self._displays.get((term.functor, len(term.arguments)))

    def as_written(self, text: str) -> str | None:
        """An item as the rules write it, if the text is one as it is shown."""
        for name, relation in self._relations.items():
            display = self._displays.get((name, len(relation.columns)))
            if relation.kind == "item" and display and (item := as_written(text, relation, display)):
                return item
        return None

    def line(self, item: Term, after: Iterable[Term] = ()) -> Line:
        """An item or a fact, and then the positions that its templates leave out. An empty template hides it.

        Long categories lose the features that the reader has just seen, in the items `after` which this one comes.
        """
        known = {feature for other in after for feature in _features_within(other)}
        if (display := self.display(item)) is None:
            return self._call(item, known)
        layout = self.layout(item)
        return self._placed(item, evolve(display, templates=tuple(layout[0])), known) if layout else ()

    def condition(self, condition: Term | Absence | str, after: Iterable[Term] = ()) -> Line:
        """A side condition as it held. A comparison is only text."""
        if isinstance(condition, Absence):
            item = Term(condition.atom.relation, *map(_as_value, condition.atom.arguments))
            return plain("not ") + self.line(item, after) if self.layout(item) else plain(condition)
        return plain(condition) if isinstance(condition, str) else self.line(condition, after)

    def layout(self, item: Term) -> tuple[list[Template], list[int]] | None:
        """The templates that `line` fills in for the item's relation, if any, and the positions that follow them."""
        if (display := self.display(item)) is None or not any(display.templates):
            return None
        templates = [t for t in display.templates if self._tokens is not None or not self._is_place(item, t)]
        mentioned = {slot.column for slot in evolve(display, templates=tuple(templates)).slots}
        return templates, [column for column in self._positions(item) if column not in mentioned]

    def premise(self, condition: Condition) -> Line:
        """Part of a rule. A template that would hide some of it is not used."""
        if isinstance(condition, Negation):
            return Run("not ", "pattern"), *self.premise(condition.atom)
        if isinstance(condition, Atom):
            item = Term(condition.relation, *map(_as_value, condition.arguments))
            if display := self.display(item):
                shown = {
                    *(slot.column for slot in display.slots if slot.style != "dot"),
                    *self._positions(item),
                }
                if len(shown) == display.arity:
                    return self.line(item)
        return (Run(written(condition), "pattern"),)

    def label(self, item: Term, cell: Sequence[int], folded: bool = False) -> Line:
        """The item in a cell of a chart. Its positions are left out if they are the cell's.

        If it is `folded`, so are all the features of its long categories.
        """
        positions = self._positions(item)
        is_implied = [item.arguments[column] for column in positions] == list(cell)
        if display := self.display(item):
            shown = tuple(t for t in display.templates if not self._is_place(item, t))
            known = set(_features_within(item) if folded else ())
            return self._placed(item, evolve(display, templates=shown), known, is_implied)
        symbols = (value for column, value in enumerate(item.arguments) if column not in positions)
        label = joined((self._written(value, frozenset()) for value in symbols), " ") or plain(item.functor)
        return label if is_implied else joined([label, self._place(item, positions)], " ")

    def fields(self, item: Term) -> dict[str, Line]:
        """For a table, each template under a heading: the name of its first column, or `input` for words."""
        fields: dict[str, Line] = {}
        display, columns = self.display(item), self._relations[item.functor].columns
        for template in display.templates if display else ():
            slot = next((piece for piece in template if isinstance(piece, Slot)), None)
            heading = (
                ""
                if slot is None
                else "input"
                if slot.style == "unread"
                else columns[slot.column].name.lower()
            )
            while heading in fields:
                heading += "'"
            fields[heading] = self._filled(template, item, frozenset())
        return fields

    def _positions(self, item: Term) -> Sequence[int]:
        relation = self._relations.get(item.functor)
        return relation.positions if relation else ()

    def _is_place(self, item: Term, template: Template) -> bool:
        """Whether the template says only where the item is."""
        columns = {piece.column for piece in template if isinstance(piece, Slot)}
        return bool(columns) and columns <= set(self._positions(item))

    def _placed(self, item: Term, display: Display, known: Set[str], is_implied: bool = False) -> Line:
        body = joined((self._filled(t, item, known) or _EMPTY for t in display.templates), " | ")
        mentioned = {slot.column for slot in display.slots}
        others = [] if is_implied else [column for column in self._positions(item) if column not in mentioned]
        return joined([body or plain(item.functor), self._place(item, others)], " ")

    def _place(self, item: Term, columns: Sequence[int]) -> Line:
        places = joined((self._written(item.arguments[column], frozenset()) for column in columns), ",")
        return (Run("["), *places, Run("]")) if places else ()

    def _filled(self, template: Template, term: Term, known: Set[str]) -> Line:
        runs: list[Run] = []
        for piece in template:
            runs += self.slot(piece, term.arguments, known) if isinstance(piece, Slot) else plain(piece)
        return _tidied(runs)

    def slot(self, slot: Slot, columns: Sequence[Any], known: Set[str] = frozenset()) -> Line:
        value, before = columns[slot.column], plain("")
        if slot.style == "unread":
            return self._unread(value)
        symbols = value if type(value) is tuple else [value]
        if _is_opaque(value):
            from deductive.workbench.notation.categories import folded_rule

            if rule := folded_rule(value, known):
                before, symbols = plain(f"{rule[0]} → "), rule[1]
        members = [self._symbol(symbol, known) for symbol in symbols]
        if slot.style == "reversed":
            members.reverse()
        elif slot.style == "overlined":
            members = [tuple(run._replace(overlined=True) for run in member) for member in members]
        elif slot.style == "grouped" and isinstance(value, Term) and self.display(value):
            return Run("("), *members[0], Run(")")
        elif slot.other is not None:
            dot = columns[slot.other]
            at = dot if isinstance(dot, int) else len(members) - (len(dot) if type(dot) is tuple else 1)
            members.insert(max(0, at), plain("•"))
        return before + joined(members, " ")

    def _unread(self, position: Value) -> Line:
        if self._tokens is None or not isinstance(position, int):
            return self._written(position, frozenset())
        words = self._tokens[position : position + _MOST_UNREAD + 1]
        lines: list[Line] = [(Run(word, "word"),) for word in words[:_MOST_UNREAD]]
        return joined([*lines, plain("…" * (len(words) > _MOST_UNREAD))], " ")

    def _symbol(self, value: Value, known: Set[str]) -> Line:
        """A value within a template, where a word needs no quotes."""
        if isinstance(value, Word | Terminal):
            return (Run(value.word if isinstance(value, Terminal) else str(value), "word"),)
        if _is_opaque(value):
            from deductive.workbench.notation.categories import folded_category

            value = folded_category(value, known) or value
        return self._written(value, known)

    def _written(self, value: Value, known: Set[str]) -> Line:
        """A value as the rule language writes it, but for the terms in it that have a template."""
        if isinstance(value, _Unknown):
            return (Run(value.text, "pattern"),)
        if type(value) is tuple:
            return Run("["), *joined((self._written(member, known) for member in value), ", "), Run("]")
        if not isinstance(value, Term):
            return plain(show(value))
        display = self.display(value)
        if display is None:
            return self._call(value, known)
        return joined((self._filled(template, value, known) for template in display.templates), " | ")

    def _call(self, term: Term, known: Set[str]) -> Line:
        arguments = joined((self._written(argument, known) for argument in term.arguments), ", ")
        return (Run(opening(term.functor)), *arguments, Run(")")) if term.arguments else plain(term.functor)


def _tidied(runs: Sequence[Run]) -> Line:
    """An empty list leaves no space behind it. After an arrow, it is the empty string."""
    tidy: list[Run] = []
    for run in runs:
        if run.kind == "plain" and (not tidy or tidy[-1].text.endswith(" ")):
            run = run._replace(text=run.text.lstrip(" "))
        tidy += [run] * bool(run.text)
    if tidy and tidy[-1].kind == "plain" and tidy[-1].text.endswith("→ "):
        return *tidy, *_EMPTY
    if tidy and tidy[-1].kind == "plain":
        tidy[-1] = tidy[-1]._replace(text=tidy[-1].text.rstrip(" "))
    return tuple(run for run in tidy if run.text)
