"""Rules with at most two children, whose trees are one to one with the grammar's. No helper has more than one gap.

    A('a' x 'b', y) -> A(x, y)        A(x y, z) -> /1(x, z) /'b'(y)        /1(x y, z) -> /'a'(x) A(y, z)

Children whose union has no more parts than one of them are joined first (Gómez-Rodríguez and Satta 2009).
"""

from collections.abc import Container, Sequence
from functools import lru_cache
from itertools import combinations, count, groupby, pairwise

from deductive.basics.errors import InputError
from deductive.basics.terms import Helper, Terminal
from deductive.grammars.lcfrs.order import Parts, Rule, renumbered
from deductive.grammars.production import Production, Symbol

_CLOSED: Parts = ((0, 0),)


def binarize(productions: Sequence[Production]) -> dict[Rule, Production | None]:
    """Each rule, with the production whose weight it has. That of a helper has none."""
    rules: dict[Rule, Production | None] = {}
    helpers: dict[tuple[tuple[Symbol, ...], Parts], Helper] = {}

    # A number that the grammar's own helpers have is passed over.
    taken = {production.lhs for production in productions}
    numbers = (number for number in count(1) if Helper(f"/{number}") not in taken)

    def helper(children: tuple[Symbol, ...], parts: Parts) -> Helper:
        if (children, parts) not in helpers:
            is_word = type(children[0]) is Terminal
            helpers[children, parts] = Helper(f"/{children[0]}" if is_word else f"/{next(numbers)}")
            rules[Rule(helpers[children, parts], children, parts)] = None
        return helpers[children, parts]

    for production in productions:
        lhs, written, parts = Rule.of(production)
        children = list(written)
        if len(children) > 1:
            children = [helper((child,), ((0,),)) if type(child) is Terminal else child for child in children]
        while (group := _next_group(parts)) != ():
            if group is None:
                message = "this rule cannot be split into binary ones whose phrases have at most one gap"
                hint = "`lcfrs-cky` takes no more. Rewrite it so that its children interleave less."
                raise InputError(message, production.location, hint)
            children[group[0]] = helper(tuple(children[child] for child in group), _inside(parts, group))
            kept, parts = renumbered(_joined(parts, group))
            children = [children[child] for child in kept]
        rules[Rule(lhs, tuple(children), parts)] = production
    return rules


@lru_cache(maxsize=4096)
def _next_group(parts: Parts) -> tuple[int, ...] | None:
    """The children that a helper takes next. There are none if the rule is binary, and `None` if it cannot be."""
    closed = [left for part in parts for left, right in pairwise(part) if left == right]
    if closed and parts != _CLOSED:
        return (closed[0],)
    if (children := 1 + max(map(max, parts))) <= 2:
        return ()
    other = None
    for pair in combinations(range(children), 2):
        if (size := len(_inside(parts, pair))) <= max(len(_inside(parts, [child])) for child in pair):
            return pair
        other = other or (pair if size == 2 else None)
    return other


def _inside(parts: Parts, group: Container[int]) -> Parts:
    """The parts of the helper over these children."""
    runs = (list(run) for part in parts for is_in, run in groupby(part, group.__contains__) if is_in)
    return renumbered(runs)[1]


def _joined(parts: Parts, group: tuple[int, ...]) -> list[list[int]]:
    """The rule's parts, with the group's first child in place of each run of the group."""
    return [
        [child for is_in, run in groupby(part, group.__contains__) for child in (group[:1] if is_in else run)]
        for part in parts
    ]
