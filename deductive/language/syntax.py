"""The records that a spec is made of. Where a record was written is no part of its equality."""

from collections.abc import Callable, Iterator
from typing import Any, Literal, TypeAlias

from attrs import evolve, field, frozen

from deductive.basics.errors import Location
from deductive.basics.terms import Terminal

#: Levels of brackets, list members and arithmetic in one term.
DEEPEST_TERM = 100


def _place() -> Any:
    return field(default=None, eq=False, repr=False, kw_only=True)


@frozen
class Variable:
    """Names that the system makes up, such as those for `_`, contain `#`, which no user's name can."""

    name: str
    location: Location | None = _place()


@frozen
class Constant:
    """A number, an atom, a terminal, or `()` for the empty list."""

    value: int | str | Terminal | tuple[()]
    location: Location | None = _place()


@frozen
class Compound:
    """`f(X)`. The functor `|` makes a list of a head and a tail, and `+` and `-` are arithmetic."""

    functor: str
    arguments: "tuple[Pattern, ...]"
    location: Location | None = _place()


Pattern: TypeAlias = Variable | Constant | Compound
CONS = "|"
#: What the checker turns `min` and `max` into where they stand for numbers.
EXTREMES = ("#min", "#max")
ARITHMETIC = ("+", "-", *EXTREMES)
#: In the name of an item that the compiler has folded out of a rule, and of its one rule.
SUMMED = "#summed"


@frozen
class Atom:
    relation: str
    arguments: tuple[Pattern, ...]
    location: Location | None = _place()


@frozen
class Comparison:
    operator: str
    arguments: tuple[Pattern, Pattern]
    location: Location | None = _place()


@frozen
class Negation:
    """Holds if nothing matches the atom. It binds no variable."""

    atom: Atom
    location: Location | None = _place()

    @property
    def arguments(self) -> tuple[Pattern, ...]:
        return self.atom.arguments


Condition: TypeAlias = Atom | Comparison | Negation


@frozen
class Builds:
    """A tree node. It takes one finished tree for each member of `over`, and leaves a gap for each of `awaiting`."""

    label: Pattern
    over: Pattern | None = None
    awaiting: Pattern | None = None

    @property
    def arguments(self) -> tuple[Pattern, ...]:
        return tuple(part for part in (self.label, self.over, self.awaiting) if part is not None)


@frozen
class Rule:
    name: str
    antecedents: tuple[Atom, ...]
    conditions: tuple[Condition, ...]
    consequent: Atom
    builds: Builds | None = None
    attaches: bool = False
    axiom: bool = False
    location: Location | None = _place()

    @property
    def body(self) -> tuple[Condition, ...]:
        return self.antecedents + self.conditions

    @property
    def results(self) -> tuple[Pattern, ...]:
        """What the body must bind: the columns of the consequent, and its tree."""
        return self.consequent.arguments + (self.builds.arguments if self.builds else ())


@frozen
class Estimate(Rule):
    """`estimate ITEM by ANTECEDENTS if …`. The item is both its consequent and its first condition."""


@frozen
class Goal:
    item: Atom
    conditions: tuple[Condition, ...]
    location: Location | None = _place()

    @property
    def body(self) -> tuple[Condition, ...]:
        return (self.item, *self.conditions)


@frozen
class Column:
    name: str
    type: str
    location: Location | None = _place()


@frozen
class Along(Column):
    """`U: position(target)`: a whole number that counts along a second sequence."""

    sequence: str = field(kw_only=True)


@frozen
class Relation:
    """`given` lists the columns that must be known before a relation that is computed on demand can be asked.

    A number among a rule's antecedents is a relation of the kind `weight`. It is its own name, and its one fact.
    """

    name: str
    columns: tuple[Column, ...]
    kind: Literal["item", "input", "grammar", "sentence", "hook", "weight"]
    given: tuple[int, ...] | None = None
    order: tuple[Pattern, ...] = ()
    location: Location | None = _place()

    @property
    def positions(self) -> tuple[int, ...]:
        return tuple(i for i, column in enumerate(self.columns) if column.type == "position")


@frozen
class Lookup(Relation):
    """`input label(U: int) -> C: int`. Its last column has one value for each value of the others, and no weight."""


@frozen
class OfSequence(Relation):
    """`length(target, M)` or `position(target, U)`, as an input named `length(target)` or `position(target)`."""

    measure: Literal["length", "position"] = field(kw_only=True)
    sequence: str = field(kw_only=True)


@frozen
class Mention:
    """A name after `include`, `without` or `requires`."""

    keyword: str
    name: str
    location: Location | None = _place()


@frozen
class Slot:
    """Where a template shows a column. In `{Rhs:dot Rest}` the style is `dot`, and `other` is the column `Rest`."""

    column: int
    style: str = ""
    other: int | None = None


Template: TypeAlias = tuple[str | Slot, ...]


@frozen
class Display:
    """How a relation or a term is shown. In a table, each template has a column of its own."""

    name: str
    arity: int
    templates: tuple[Template, ...]
    location: Location | None = _place()

    @property
    def slots(self) -> list[Slot]:
        return [piece for template in self.templates for piece in template if isinstance(piece, Slot)]


Declaration: TypeAlias = Relation | Rule | Goal | Mention | Display


@frozen
class Estimates:
    """A spec's estimates, with the items that only they read and the rules for those. Only a search looks here."""

    clauses: tuple[Estimate, ...] = ()
    items: tuple[Relation, ...] = ()
    rules: tuple[Rule, ...] = ()


@frozen
class Program:
    """A spec with its includes taken in. Once checked, `relations` also has the built-ins and hooks that it uses."""

    name: str
    summary: str
    relations: dict[str, Relation]
    rules: tuple[Rule, ...]
    goals: tuple[Goal, ...]
    requires: tuple[Mention, ...] = ()
    #: Of two for one name, the later counts. They change no answer, so they are no part of equality either.
    displays: tuple[Display, ...] = field(default=(), eq=False, repr=False, kw_only=True)
    estimates: Estimates = field(default=Estimates(), repr=False, kw_only=True)
    location: Location | None = _place()

    @property
    def builds_trees(self) -> bool:
        return any(rule.builds for rule in self.rules)


def atoms(conditions: tuple[Condition, ...]) -> list[Atom]:
    return [condition for condition in conditions if isinstance(condition, Atom)]


def reads(conditions: tuple[Condition, ...]) -> list[Atom]:
    """The atoms, with those that are negated."""
    return atoms(tuple(one.atom if isinstance(one, Negation) else one for one in conditions))


def with_arguments(condition: Condition, arguments: Any) -> Condition:
    if isinstance(condition, Negation):
        return evolve(condition, atom=evolve(condition.atom, arguments=arguments))
    return evolve(condition, arguments=arguments)


def written_name(name: str) -> str:
    """The user's name for a rule or a relation. What a pass adds to one begins with `#`."""
    return name.partition("#")[0]


def is_blank(variable: Variable) -> bool:
    return variable.name.startswith("_#")


def parts(*wholes: Pattern | Condition) -> Iterator[Pattern]:
    """Every pattern within, from left to right, each before its arguments."""
    for whole in wholes:
        if isinstance(whole, Pattern):
            yield whole
        if not isinstance(whole, Variable | Constant):
            yield from parts(*whole.arguments)


def variables(*wholes: Pattern | Condition) -> list[Variable]:
    """The variables within, each once, from left to right."""
    return list(dict.fromkeys(part for part in parts(*wholes) if isinstance(part, Variable)))


def constants(program: Program, with_functors: bool = True) -> list[int | str | Terminal | tuple[()]]:
    """The values and the functors that its rules and goals have."""
    wholes = [whole for rule in program.rules for whole in (*rule.body, *rule.results)]
    found = list(parts(*wholes, *(whole for goal in program.goals for whole in goal.body)))
    functors = [part.functor for part in found if with_functors and isinstance(part, Compound)]
    return [*(part.value for part in found if isinstance(part, Constant)), *functors]


def is_arithmetic(pattern: Pattern) -> bool:
    return isinstance(pattern, Compound) and pattern.functor in ARITHMETIC


def rewrite(pattern: Pattern, change: Callable[[Pattern], Pattern | None]) -> Pattern:
    """Replace the outermost parts for which `change` has something."""
    if (changed := change(pattern)) is not None:
        return changed
    if isinstance(pattern, Compound):
        return evolve(pattern, arguments=tuple(rewrite(part, change) for part in pattern.arguments))
    return pattern
