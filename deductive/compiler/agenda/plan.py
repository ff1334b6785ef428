"""The plan: frozen data that a back end only has to spell out.

A procedure is a list of steps, each of which runs inside the one before it. A step that fails goes on to
the next match of the latest `Lookup` or `Count`. Every value is one integer, and a node is an item or a fact.
"""

from typing import TypeAlias

from attrs import frozen

from deductive.basics.terms import Value
from deductive.language.syntax import Program, Relation

#: The name, in a reaction, of the node that was popped from the agenda or added as a fact.
TRIGGER = "trigger"
#: The lowest bit of a cell's code.
CELL_KINDS = {"list": 0, "term": 1}


@frozen
class Interned:
    """One of the plan's `constants`."""

    index: int


@frozen
class Operation:
    """`+`, `-`, `#min`, `#max`, or a new cell: a `list` of a head and a tail, a `term` of a functor and arguments."""

    operator: str
    left: "Expression"
    right: "Expression"


#: A string is the name of a local variable.
Expression: TypeAlias = str | int | Interned | Operation


@frozen
class Lookup:
    """For each node that an index has filed under a key."""

    node: str
    index: int
    key: tuple[Expression, ...]
    but_trigger: bool
    comment: str


@frozen
class Count:
    """For each whole number from `first` to `last`."""

    target: str
    first: int
    last: int


@frozen
class Absent:
    """Fail if an index has any node under a key."""

    index: int
    key: tuple[Expression, ...]


@frozen
class Present:
    """Fail unless an index has some node under a key."""

    index: int
    key: tuple[Expression, ...]


@frozen
class Stratum:
    """Fail before this stratum's turn and, if `only`, after it. The next begins when the agenda is empty."""

    number: int
    only: bool


@frozen
class Ask:
    """Have a relation that is computed on demand answer this question, unless it already has."""

    relation: int
    key: tuple[Expression, ...]


@frozen
class Load:
    target: str
    node: str
    column: int


@frozen
class Split:
    """Take a `list` or `term` cell apart, or fail if the value is not one."""

    kind: str
    value: str
    head: str
    tail: str


@frozen
class Assign:
    target: str
    value: Expression


@frozen
class Test:
    operator: str
    left: Expression
    right: Expression


@frozen
class Once:
    """Fail if this rule has been here with this key. That makes the other variables existential."""

    rule: int
    key: tuple[Expression, ...]


@frozen
class File:
    """File the trigger in an index."""

    index: int
    key: tuple[Expression, ...]


@frozen
class Conclude:
    """Record an inference, and put its consequent on the agenda if it is new."""

    rule: int
    relation: int
    fields: tuple[Expression, ...]
    antecedents: tuple[str, ...]
    label: Expression


@frozen
class Accept:
    """The node is a goal item."""

    node: str


@frozen
class Offer:
    """The trigger's estimate is at least the product of these facts' weights. With none, it is at least zero."""

    facts: tuple[str, ...]


#: The steps that read an index.
Probe: TypeAlias = Lookup | Absent | Present
Step: TypeAlias = (
    Probe | Count | Stratum | Ask | Load | Split | Assign | Test | Once | File | Conclude | Accept | Offer
)


@frozen
class Procedure:
    """`rule` is the index of the rule that it serves, or -1."""

    name: str
    rule: int
    steps: tuple[Step, ...]


#: A column, and the way from it to a part of its value: at each cell, its kind and 0 for head or 1 for tail.
Path: TypeAlias = tuple[int, tuple[tuple[str, int], ...]]


@frozen
class Index:
    """Its key has what `paths` lead to. It holds only the nodes in which the `required` ones lead somewhere too."""

    relation: int
    paths: tuple[Path, ...]
    required: tuple[Path, ...] = ()


@frozen
class Table:
    """A `lasting` relation does not depend on the sentence. Its `reactions` file a new node, then join it.

    Its `estimates` make offers for an item. One that gets none has the estimate one.
    """

    relation: Relation
    lasting: bool
    reactions: tuple[Procedure, ...]
    estimates: tuple[Procedure, ...] = ()


@frozen
class Plan:
    """`setup` starts the deduction that is done once for a grammar, and `axioms` that for each sentence."""

    program: Program
    tables: tuple[Table, ...]
    indexes: tuple[Index, ...]
    constants: tuple[Value, ...]
    setup: tuple[Procedure, ...]
    axioms: tuple[Procedure, ...]
    #: Both are run again at the start of each stratum.
    strata: int = 1

    def number(self, relation: str) -> int:
        return list(self.program.relations).index(relation)

    @property
    def weighs_lasting_items(self) -> bool:
        """Whether the value of a sentence can depend on that of an item of the grammar."""
        lasting = {t.relation.name for t in self.tables if t.lasting and t.relation.kind == "item"}
        above = [
            atom
            for rule in self.program.rules
            if rule.consequent.relation not in lasting
            for atom in rule.antecedents
        ]
        return any(atom.relation in lasting for atom in [*above, *(goal.item for goal in self.program.goals)])

    @property
    def procedures(self) -> list[Procedure]:
        return [
            *self.setup,
            *self.axioms,
            *(own for table in self.tables for own in table.reactions + table.estimates),
        ]
