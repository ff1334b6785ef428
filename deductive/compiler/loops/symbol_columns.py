"""The pass that finds which columns hold the symbols of facts.

Columns that pass values to each other form a class. One with a position or an array's axis in it holds indices.
Any other with a fact's column in it holds symbols, which are known only with the facts. What the rest hold is
written in the rules.

    binary(A, B, C), span(B, I, J), span(C, J, K) --- span(A, I, K)      all of `binary`, and the first of `span`
"""

from collections.abc import Container, Iterable, Mapping
from typing import Any, NamedTuple

from deductive.basics.graphs import components
from deductive.compiler.declined import Declined
from deductive.language.syntax import Comparison, Relation, Rule, Variable, reads, variables


class Symbols(NamedTuple):
    """The places of each relation's symbols, and the variables of each rule that stand for some."""

    columns: dict[str, tuple[int, ...]]
    variables: list[set[Variable]]


def find_symbols(relations: Mapping[str, Relation], rules: list[Rule], facts: Container[str]) -> Symbols:
    """The inputs that are not among the `facts` are arrays."""
    links: dict[Any, list[Any]] = {
        (name, place): [] for name, relation in relations.items() for place in range(len(relation.columns))
    }

    def link(one: Any, others: Iterable[Any]) -> None:
        for other in others:
            links.setdefault(one, []).append(other)
            links.setdefault(other, []).append(one)

    for number, rule in enumerate(rules):
        for atom in (*reads(rule.body), rule.consequent):
            for place, argument in enumerate(atom.arguments):
                link((atom.relation, place), ((number, variable) for variable in variables(argument)))
        for test in (condition for condition in rule.conditions if isinstance(condition, Comparison)):
            link(object(), ((number, variable) for variable in variables(test)))

    symbolic: set[Any] = set()
    for group in components(links, links.__getitem__):
        members = [member for member in group if isinstance(member, tuple) and member[0] in relations]
        given = [(name, place) for name, place in members if name in facts]
        if not any(_is_index(relations[name], place, facts) for name, place in members):
            symbolic.update(group if given else ())
            continue
        for name, place in given:
            if (column := relations[name].columns[place]).type in ("symbol", "list"):
                raise Declined(f"it puts indices together with the {column.type} {column.name} of `{name}`")
    return Symbols(
        {
            name: tuple(place for place in range(len(relation.columns)) if (name, place) in symbolic)
            for name, relation in relations.items()
        },
        [
            {
                variable
                for variable in variables(*rule.body, rule.consequent)
                if (number, variable) in symbolic
            }
            for number, rule in enumerate(rules)
        ],
    )


def _is_index(relation: Relation, place: int, facts: Container[str]) -> bool:
    is_array = relation.kind not in ("item", "hook") and relation.name not in facts
    return is_array or relation.columns[place].type == "position"
