"""The rules of disco-dop: a left side, one or two children, a yield function and a weight.

    S   NP   VP   01   3/4

The yield function lists the children in the order of their words. If one has a gap, the grammar is an LCFRS.
"""

import re

from deductive.basics.errors import InputError, Location
from deductive.basics.patterns import regex
from deductive.grammars.formats.source import Listed, Source
from deductive.grammars.formats.weights import HEXADECIMAL, NUMBER, Weights
from deductive.grammars.production import Production

_RULE = regex(
    rf"(?!{NUMBER.pattern}\s)(?:\S+\s+){{2,3}}[01][01,]*\s+(?:{NUMBER.pattern}|{HEXADECIMAL.pattern})$"
)
_GAP = regex(r"^(?!#).*[ \t](?:[01][01,]{2,}+|00)[ \t]++\S++[ \t]*+$", re.MULTILINE)


def fits(source: Source) -> bool:
    return source.mostly(_RULE)


def read(source: Source) -> Listed:
    weights = Weights()
    productions = [_production(fields, location, weights) for fields, location in source.rows()]
    return Listed(productions, "The tags have their words in the file for --lexicon.")


def has_gaps(source: Source) -> bool:
    return fits(source) and _GAP.search(source.text) is not None


def columns(fields: list[str], location: Location) -> tuple[str, list[str], str, str]:
    """A rule's left side, children, yield function and weight."""
    if len(fields) not in (4, 5) or fields[-2].strip("01,"):
        hint = "Like the others, it needs a left side, one or two children, a yield function and a weight."
        raise InputError("this line is not a rule of disco-dop's", location, hint)
    return fields[0], fields[1:-2], fields[-2], fields[-1]


def _production(fields: list[str], location: Location, weights: Weights) -> Production:
    lhs, children, order, weight = columns(fields, location)
    if sorted(order) != ["0", "1"][: len(children)]:
        hint = "A context-free rule names each child once. Rules with gaps go in the grammar's first file."
        raise InputError(f"the yield function {order[:40]} does not fit this rule", location, hint)
    rhs = tuple(children[int(place)] for place in order)
    return Production(lhs, rhs, weights.of(weight, location), location)
