"""Weights: decimals, counts and fractions."""

import math
import re
from itertools import pairwise

from deductive.basics.errors import InputError, Location
from deductive.basics.patterns import regex
from deductive.grammars.formats.source import place_of

_DECIMAL = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+−]?[0-9]++)?"
NUMBER = regex(rf"[-+−]?{_DECIMAL}(?:/{_DECIMAL})?")
#: How disco-dop writes a double exactly.
HEXADECIMAL = regex(r"0x[01]\.[0-9a-f]+p(?:-\d{1,4}|\+\d{1,3})")


def read_weight(text: str, location: Location) -> float:
    text = text.strip()
    if HEXADECIMAL.fullmatch(text):
        return float.fromhex(text)
    if not NUMBER.fullmatch(text):
        hint = "A weight is a finite number that is not negative, such as [0.25], [2.5e-05] or [1/4]."
        if re.fullmatch(r"\d*,\d+(?:[eE][-+]?\d+)?", text):
            hint = f"Write a decimal point, not a comma: [{text.replace(',', '.')}]."
        raise InputError(f"`{text[:40]}` is not a weight", location, hint)
    above, _, below = text.replace("−", "-").partition("/")
    if below and not float(below):
        raise InputError(f"the weight {text[:40]} divides by zero", location)
    weight = float(above) / float(below or 1)
    if 0 < weight < math.inf:
        return weight
    if weight < 0:
        hint = "Write a probability, not its logarithm."
        raise InputError(f"the weight {text[:40]} is negative", location, hint)
    if weight:
        hint = "The largest weight is about 1e308."
        raise InputError(f"the weight {text[:40]} is too large", location, hint)
    if re.match(r"[^eE]*[1-9]", above):
        hint = "The smallest weight is 5e-324. Share a smaller one between two rules."
        raise InputError(f"the weight {text[:40]} is too small, and would be read as zero", location, hint)
    return 0.0


def count_the_rules(numbers: list[str]) -> bool:
    """Whether they go 1, 2, 3, or keep rising for longer than counts would."""
    if len(numbers) < 3 or not all(number.isdecimal() for number in numbers):
        return False
    steps = [float(later) - float(earlier) for earlier, later in pairwise(numbers)]
    return min(steps) > 0 and (max(steps) == 1 or len(numbers) > 5)


class Weights(dict[str, float]):
    """A file's weights by their spelling. A large grammar has few different ones."""

    def of(self, text: str, line: Location) -> float:
        if (weight := self.get(text)) is None:
            try:
                weight = self[text] = read_weight(text, line)
            except InputError as error:
                raise InputError(error.message, place_of(text, line), error.hint) from None
        return weight
