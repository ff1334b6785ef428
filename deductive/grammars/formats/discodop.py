"""The rules of disco-dop: a left side, one or two children, a yield function and a weight.

    S   NP   VP   01   3/4

The yield function lists the children in the order of their words. Only a context-free one can be read.
"""

from deductive.basics.errors import InputError, Location
from deductive.basics.patterns import regex
from deductive.grammars.formats.source import Listed, Source
from deductive.grammars.formats.weights import HEXADECIMAL, NUMBER, Weights
from deductive.grammars.production import Production

_RULE = regex(
    rf"(?!{NUMBER.pattern}\s)(?:\S+\s+){{2,3}}[01][01,]*\s+(?:{NUMBER.pattern}|{HEXADECIMAL.pattern})$"
)


def fits(source: Source) -> bool:
    return source.mostly(_RULE)


def read(source: Source) -> Listed:
    weights = Weights()
    productions = [_production(fields, location, weights) for fields, location in source.rows()]
    return Listed(productions, "The tags have their words in the file for --lexicon.")


def _production(fields: list[str], location: Location, weights: Weights) -> Production:
    if len(fields) not in (4, 5) or fields[-2].strip("01,"):
        hint = "Like the others, it needs a left side, one or two children, a yield function and a weight."
        raise InputError("this line is not a rule of disco-dop's", location, hint)
    lhs, *children, order, weight = fields
    if sorted(order) != ["0", "1"][: len(children)]:
        hint = "A grammar here is context-free. Extract one with `discodop grammar pcfg`."
        raise InputError(f"this rule is discontinuous: its yield function is {order[:40]}", location, hint)
    rhs = tuple(children[int(place)] for place in order)
    return Production(lhs, rhs, weights.of(weight, location), location)
