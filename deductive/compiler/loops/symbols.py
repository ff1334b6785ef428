"""The pass that takes the symbols of facts out of the rules, and leaves the indices to the loops.

    binary(A, B, C), span(B, I, J), span(C, J, K) --- span(A, I, K)

    span(I, J), span(J, K) --- span(I, K)                 has the indices, and becomes a join
    binary(A, B, C), span(B), span(C) --- span(A)         has the symbols, and is grounded once for a grammar

A relation that holds only symbols and does not depend on the sentence is lasting: the loops never see it. The facts
of any other input are loaded into a table, by a rule that reads them under the name `#` and their own.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from attrs import evolve, frozen

from deductive.compiler.loops.admission import require_listed
from deductive.compiler.loops.conditions import flag_conditions
from deductive.compiler.loops.joins import SYMBOL
from deductive.compiler.loops.symbol_columns import find_symbols
from deductive.compiler.staging import sentence_relations
from deductive.language.syntax import (
    Atom,
    Builds,
    Comparison,
    Compound,
    Condition,
    Constant,
    Negation,
    Pattern,
    Program,
    Relation,
    Rule,
    Variable,
    reads,
    rewrite,
    variables,
    with_arguments,
)

#: How far the second position of an input's facts lies after the first: at least this, and at most this.
#: The narrowest comes first.
WIDTHS = ((1, 1), (1, None), (0, None), (None, None))


class Part(NamedTuple):
    """A rule as it is written, and without its symbols. `number` is that of the program's rule, if it has one.

    In the label of `indexed`, `SYMBOL(k)` stands for member k of `built`.
    """

    number: int | None
    whole: Rule
    indexed: Rule
    symbols: frozenset[Variable]
    built: tuple[Pattern, ...]


@frozen
class Split:
    """`relations` are whole, and `columns` has the places of their symbols. `loaded` are the inputs under `#`."""

    relations: dict[str, Relation]
    columns: dict[str, tuple[int, ...]]
    lasting: frozenset[str]
    loaded: frozenset[str]
    lasting_rules: tuple[Rule, ...] = ()
    parts: tuple[Part, ...] = ()

    def indexed(self, name: str) -> Relation:
        """The relation without its symbols."""
        relation = self.relations[name]
        kept = (column for place, column in enumerate(relation.columns) if place not in self.columns[name])
        return evolve(relation, columns=tuple(kept))

    def symbols_of(self, atom: Atom) -> tuple[Pattern, ...]:
        return tuple(atom.arguments[place] for place in self.columns[atom.relation])

    def is_indexed(self, condition: Condition, symbols: frozenset[Variable]) -> bool:
        """Whether the loops test it."""
        if isinstance(condition, Comparison):
            return symbols.isdisjoint(variables(condition))
        return reads((condition,))[0].relation not in self.lasting


def loaded_name(relation: str) -> str:
    return f"#{relation}"


def split_symbols(program: Program, facts: Mapping[str, int]) -> Split:
    """`facts` names the inputs that are no arrays, each with its place in `WIDTHS`."""
    require_listed(program, facts)
    relations, numbered = flag_conditions(program)
    rules = [rule for _, rule in numbered]
    symbols = find_symbols(relations, rules, facts)
    lasting = _lasting(evolve(program, relations=relations, rules=tuple(rules)), symbols.columns)
    split = Split(dict(relations), dict(symbols.columns), lasting, frozenset())
    sources = [(*pair, frozenset(own)) for pair, own in zip(numbered, symbols.variables, strict=True)]
    loaded = [name for name in facts if name not in lasting]
    for name in loaded:
        split.relations[name] = evolve(relations[name], kind="item")
        split.relations[loaded_name(name)] = evolve(relations[name], name=loaded_name(name), kind="input")
        split.columns[loaded_name(name)] = split.columns[name]
        rule = _loading(relations[name], facts[name])
        sources.append((None, rule, frozenset(variables(*split.symbols_of(rule.consequent)))))
    return evolve(
        split,
        loaded=frozenset(map(loaded_name, loaded)),
        lasting_rules=tuple(rule for rule in rules if rule.consequent.relation in lasting),
        parts=tuple(
            _part(split, *source) for source in sources if source[1].consequent.relation not in lasting
        ),
    )


def _lasting(program: Program, columns: Mapping[str, tuple[int, ...]]) -> frozenset[str]:
    """Whatever reads a table has one too."""
    seen = {
        name
        for name, relation in program.relations.items()
        if not 0 < len(columns[name]) == len(relation.columns)
    }
    relations = {name: evolve(program.relations[name], kind="sentence") for name in seen}
    passing = sentence_relations(evolve(program, relations=program.relations | relations))
    return frozenset(program.relations.keys() - passing)


def _loading(relation: Relation, width: int) -> Rule:
    columns = tuple(Variable(f"X{place}") for place in range(len(relation.columns)))
    ends = [columns[at] for at in relation.positions]
    tests = [
        Comparison(operator, (ends[1], Compound("+", (ends[0], Constant(limit)))))
        for operator, limit in zip((">=", "<="), WIDTHS[width], strict=True)
        if len(ends) == 2 and limit is not None
    ]
    fact = Atom(loaded_name(relation.name), columns)
    return Rule(relation.name, (fact,), tuple(tests), Atom(relation.name, columns))


def _part(split: Split, number: int | None, rule: Rule, symbols: frozenset[Variable]) -> Part:
    built: list[Pattern] = []

    def erased(part: Any) -> Any:
        if isinstance(part, Comparison):
            return part
        places = split.columns[(part.atom if isinstance(part, Negation) else part).relation]
        return with_arguments(
            part, tuple(argument for at, argument in enumerate(part.arguments) if at not in places)
        )

    def body(parts: tuple[Condition, ...]) -> tuple[Any, ...]:
        return tuple(erased(part) for part in parts if split.is_indexed(part, symbols))

    def hole(pattern: Pattern) -> Pattern | None:
        if not variables(pattern) or not symbols.issuperset(variables(pattern)):
            return None
        built.append(pattern)
        return Compound(SYMBOL, (Constant(len(built) - 1),))

    builds = rule.builds and Builds(*(rewrite(argument, hole) for argument in rule.builds.arguments))
    indexed = evolve(
        rule,
        antecedents=body(rule.antecedents),
        conditions=body(rule.conditions),
        consequent=erased(rule.consequent),
        builds=builds,
    )
    return Part(number, rule, indexed, symbols, tuple(built))
