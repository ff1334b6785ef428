"""Signs for the columns of a spec's items, under which each rule's antecedents add up to its consequent.

Give each position column a sign: -1 for a start, 1 for an end, or 0. If every rule balances, then by induction the
signed positions bound the words of any derivation.

    two(B, I, J, L, M), one(C, K, L) --- two(A, I, J, K, M)        (J - I + M - L) + (L - K) = J - I + M - K

Give a grammar's rule -1 for its left side and 1 for its children. If every rule of the spec balances, then to scale
the grammar's weights by a factor for each symbol scales an item by the factors of its own symbols, and a parse by none.

    binary(A, B, C), span(B, I, J), span(C, J, K) --- span(A, I, K)        (B + C - A) - B - C = -A
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product
from typing import TypeAlias

from deductive.compiler.positions import definitions, positions
from deductive.language.syntax import Atom, Compound, Constant, Pattern, Program, Relation, Rule, atoms, parts

Signs: TypeAlias = Mapping[str, tuple[int, ...]]
#: The search gives up after trying this many.
_MOST_TRIED = 100_000


def word_signs(program: Program, of_phrases: bool = False) -> Signs | None:
    """For `word`, and each item that a goal is made from. `None` if their positions do not tell their words.

    With `of_phrases`, only for the items that build a node, and those that they are made from.
    """

    def choices(relation: Relation) -> Iterable[tuple[int, ...]]:
        return (signs for signs in product((0, -1, 1), repeat=len(relation.positions)) if not sum(signs))

    def terms(rule: Rule, atom: Atom) -> list[list[Pattern]]:
        defined: dict[Pattern, Pattern] = {
            name: value for name, value in definitions(rule) if name.name[0] == "#"
        }
        return [[defined.get(place, place)] for place in positions(program, atom)]

    tops = (
        [rule.consequent for rule in program.rules if rule.builds]
        if of_phrases
        else [goal.item for goal in program.goals]
    )
    return _balanced(program, tops, {"word": (-1, 1)}, choices, terms)


def symbol_signs(program: Program) -> Signs | None:
    """For each column of the grammar's rules, and of the items that a goal is made from. `None` if there are none."""
    known = {
        name: tuple(-1 if at == 0 else 1 for at in range(len(relation.columns)))
        for name, relation in program.relations.items()
        if relation.kind in ("grammar", "input") and relation.given is None and not relation.positions
    }

    def choices(relation: Relation) -> Iterable[tuple[int, ...]]:
        return product(
            *((0,) if column.type in ("position", "int") else (0, -1, 1) for column in relation.columns)
        )

    def terms(rule: Rule, atom: Atom) -> list[list[Pattern]]:
        words = [read.arguments[0] for read in atoms(rule.body) if read.relation == "word"]
        return [
            [part for part in parts(argument) if _may_be_symbol(part) and part not in words]
            for argument in atom.arguments
        ]

    signs = _balanced(program, [goal.item for goal in program.goals], known, choices, terms)
    if not signs:
        return signs
    for goal in program.goals:
        starts = [atom.arguments[0] for atom in atoms(goal.conditions) if atom.relation == "start"]
        signed = (
            own for own, sign in zip(goal.item.arguments, signs[goal.item.relation], strict=True) if sign
        )
        if not all(part in starts or isinstance(part, Constant | Compound) for part in parts(*signed)):
            return None
    return signs


def _may_be_symbol(part: Pattern) -> bool:
    return isinstance(part.value, str) if isinstance(part, Constant) else not isinstance(part, Compound)


def _balanced(
    program: Program,
    tops: Iterable[Atom],
    known: Signs,
    choices: Callable[[Relation], Iterable[tuple[int, ...]]],
    terms: Callable[[Rule, Atom], list[list[Pattern]]],
) -> Signs | None:
    """For the items that the `tops` are made from. `terms` has what each sign of an atom applies to."""
    names = list(dict.fromkeys(item.relation for item in tops))
    for name in names:
        own = (rule for rule in program.rules if rule.consequent.relation == name)
        found = dict.fromkeys(atom.relation for rule in own for atom in rule.antecedents)
        names += [other for other in found if other not in names and program.relations[other].kind == "item"]
    rules, tries = (
        [rule for rule in program.rules if rule.consequent.relation in names],
        iter(range(_MOST_TRIED)),
    )

    def balances(rule: Rule, signs: Signs, undecided: list[str]) -> bool:
        every, total = [(rule.consequent, -1), *((atom, 1) for atom in rule.antecedents)], Counter[Pattern]()
        if any(atom.relation in undecided for atom, _ in every):
            return True
        for atom, side in every:
            for own, sign in zip(terms(rule, atom), signs.get(atom.relation, ()), strict=False):
                for term in own:
                    total[term] += side * sign
        return not any(total.values())

    def extended(signs: Signs, left: list[str]) -> Iterator[Signs]:
        if not left:
            yield signs
            return
        for own, _ in zip(choices(program.relations[left[-1]]), tries, strict=False):
            more = {**signs, left[-1]: own}
            if all(balances(rule, more, left[:-1]) for rule in rules):
                yield from extended(more, left[:-1])

    return next(extended(known, names), None)
