"""The context-free grammar of the phrases' parts (Barthélemy and others 2001), which prunes an LCFRS.

    S(x y z) -> VP(x, z) NP(y)        S -> VP₁ NP VP₂
    VP(x, y) -> V(x) PRT(y)           VP₁ -> V        VP₂ -> PRT

It forgets which parts belong together, so it has every parse of the LCFRS, and more.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from deductive.basics.terms import Terminal
from deductive.grammars.lcfrs.order import Rule, arranged
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Nonterminal, Production, Sides, Symbol

#: A symbol, with 0 for the whole of it, 1 for its left part and 2 for its right one.
Part = tuple[Nonterminal, int]


class PartsGrammar(NamedTuple):
    grammar: PlainGrammar
    #: What each of its symbols for a phrase stands for.
    parts: dict[object, Part]


def numbers_of_parts(count: int) -> tuple[int, ...]:
    return (0,) if count == 1 else (1, 2)


def parts_grammar(derivations: PlainGrammar, rules: Mapping[Rule, float]) -> PartsGrammar:
    """From the binarized rules and their weights. It reads sentences as `derivations` does."""
    phrases = {rule.lhs for rule in rules if type(rule.children[0]) is not Terminal}
    parts: dict[object, Part] = {}

    def name(symbol: Nonterminal, part: int) -> Nonterminal:
        """No helper has a posterior, so they become labels. The name's end is kept for a coarser grammar to cut."""
        if symbol not in phrases:
            return symbol
        label = f"{part} {symbol}" if part else symbol if isinstance(symbol, str) else f"0 {symbol}"
        label = f" {label}" if part and not isinstance(symbol, str) else label
        parts[label] = symbol, part
        return label

    def pieces(symbol: Symbol, count: int) -> list[Symbol]:
        return (
            [symbol] if isinstance(symbol, Terminal) else [name(symbol, n) for n in numbers_of_parts(count)]
        )

    weights: dict[Sides, float] = defaultdict(float)
    for (lhs, children, order), weight in rules.items():
        below = [pieces(child, sum(part.count(at) for part in order)) for at, child in enumerate(children)]
        for number, rhs in zip(numbers_of_parts(len(order)), arranged(order, below), strict=True):
            weights[name(lhs, number), tuple(rhs)] += weight
    productions = (Production(lhs, rhs, weight) for (lhs, rhs), weight in weights.items())
    grammar = derivations.with_productions(productions)
    grammar.starts = tuple(name(start, 0) for start in derivations.starts)
    return PartsGrammar(grammar, parts)
