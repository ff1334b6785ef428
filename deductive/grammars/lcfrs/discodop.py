"""disco-dop's rules and lexicon, where some yield function makes or fills a gap.

    S      VP_2   NP    010   1/2
    VP_2   V      PRT   0,1   1

A label with `|<` is one of its binarization, and no tree shows it. The weights are counts, or shares of one: as
disco-dop does when it loads them, a repeated rule's are added up, and each symbol's are scaled to sum to one.
"""

from collections.abc import Sequence

from deductive.basics.errors import InputError, Location
from deductive.grammars.checks import added_up
from deductive.grammars.formats import discodop, lexicons
from deductive.grammars.formats.source import Source, place_of
from deductive.grammars.formats.weights import Weights
from deductive.grammars.lcfrs.grammar import LCFRS
from deductive.grammars.lcfrs.order import Rule, parts_named, renumbered
from deductive.grammars.lcfrs.reader import MORE_GAPS, checked
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production

_ROOTS = ("ROOT", "TOP", "VROOT")


def read(sources: Sequence[Source]) -> LCFRS:
    rules, *others = sources
    weights = Weights()
    productions = [_production(fields, line, weights) for fields, line in rules.rows()]
    symbols = {str(symbol) for rule in productions for symbol in (rule.lhs, *Rule.of(rule).children)}
    for source in others:
        if not (layout := lexicons.layout_of(source, symbols)):
            raise lexicons.is_no_lexicon(source)
        productions += lexicons.Lexicon(source, layout, symbols).draft(symbols).productions
    start = next((root for root in _ROOTS if root in symbols), productions[0].lhs)
    helpers = [symbol for symbol in symbols if "|<" in symbol]
    advice = "The tags have their words in the file for --lexicon."
    return checked(PlainGrammar, added_up(productions), [start], helpers, True, False, advice).normalized()


def _production(fields: list[str], line: Location, weights: Weights) -> Production:
    lhs, children, order, weight = discodop.columns(fields, line)
    if (most := max(order.count("0"), order.count("1"), 1 + order.count(","))) > 2:
        hint = f"{MORE_GAPS} Or remove such rules."
        raise InputError(f"this rule has a phrase with {most - 1} gaps", place_of(order, line), hint)
    if not all(order.split(",")) or {*order} - {","} != {*"01"[: len(children)]}:
        hint = (
            "It has a 0 for each part of the first child, a 1 for each of the second, and a comma for a gap."
        )
        raise InputError(f"the yield function {order} does not fit the rule", place_of(order, line), hint)
    numbers, parts = renumbered(parts_named(order))
    return Rule(lhs, tuple(children[number] for number in numbers), parts).production(
        weights.of(weight, line), line
    )
