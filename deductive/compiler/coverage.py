"""Which of an item's positions are the starts and the ends of the words below it.

Give each position column a sign: -1 for a start, 1 for an end, or 0. If in every rule the signed positions of the
antecedents add up to those of the consequent, then by induction they bound the words of any derivation.

    two(B, I, J, L, M), one(C, K, L) --- two(A, I, J, K, M)        (J - I + M - L) + (L - K) = J - I + M - K
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import product
from typing import TypeAlias

from deductive.compiler.positions import definitions, positions
from deductive.language.syntax import Pattern, Program, Rule

Signs: TypeAlias = Mapping[str, tuple[int, ...]]
#: The search gives up after trying this many.
_MOST_TRIED = 100_000


def word_signs(program: Program, of_phrases: bool = False) -> Signs | None:
    """For `word`, and each item that a goal is made from. `None` if their positions do not tell their words.

    With `of_phrases`, only for the items that build a node, and those that they are made from.
    """
    tops = (
        [rule.consequent for rule in program.rules if rule.builds]
        if of_phrases
        else [goal.item for goal in program.goals]
    )
    names = list(dict.fromkeys(item.relation for item in tops))
    for name in names:
        own = (rule for rule in program.rules if rule.consequent.relation == name)
        found = dict.fromkeys(atom.relation for rule in own for atom in rule.antecedents)
        names += [one for one in found if one not in names and program.relations[one].kind == "item"]
    rules, tries = (
        [rule for rule in program.rules if rule.consequent.relation in names],
        iter(range(_MOST_TRIED)),
    )

    def extended(signs: Signs, left: list[str]) -> Iterator[Signs]:
        if not left:
            yield signs
            return
        choices = product((0, -1, 1), repeat=len(program.relations[left[-1]].positions))
        for own, _ in zip((one for one in choices if not sum(one)), tries, strict=False):
            more = {**signs, left[-1]: own}
            if all(_balances(rule, more, left[:-1], program) for rule in rules):
                yield from extended(more, left[:-1])

    return next(extended({"word": (-1, 1)}, names), None)


def _balances(rule: Rule, signs: Signs, undecided: list[str], program: Program) -> bool:
    every = [(rule.consequent, -1), *((atom, 1) for atom in rule.antecedents)]
    if any(atom.relation in undecided for atom, _ in every):
        return True
    total, defined = (
        Counter[Pattern](),
        {name: value for name, value in definitions(rule) if name.name[0] == "#"},
    )
    for atom, side in every:
        for place, sign in zip(positions(program, atom), signs.get(atom.relation, ()), strict=False):
            total[defined.get(place, place)] += side * sign  # type: ignore[arg-type]
    return not any(total.values())
