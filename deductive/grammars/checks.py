"""Errors and warnings about a grammar as a whole, for the readers of every kind."""

import math
from collections.abc import Collection, Hashable, Iterable, Sequence

from deductive.basics.errors import DeductiveWarning, InputError, Location, suggestion, warn
from deductive.basics.terms import Terminal
from deductive.grammars.production import Production, Sides

#: Each rule takes several hundred bytes, so a file under the limit on size could still exhaust memory.
MAX_RULES = 5_000_000

_SUM_TOLERANCE = 1e-6
_NAMED = 5


class MissingRuleWarning(DeductiveWarning):
    """A label has no rule. That is as it should be for a tag, if the sentences come with their tags."""


class SumWarning(DeductiveWarning):
    """A left side's weights do not sum to one. That is as it should be for costs."""


def distinct(productions: Iterable[Production]) -> dict[Sides, Production]:
    """Each rule once, in the order written. Weights must be finite, not negative, and the same each time."""
    found: dict[Sides, Production] = {}
    for production in productions:
        first = found.setdefault((production.lhs, production.rhs), production)
        if not 0 <= production.weight < math.inf:
            message = f"the weight of `{production}` is {production.weight}"
            raise InputError(message, production.location, "A weight is finite and not negative.")
        if first.weight != production.weight:
            raise conflict(
                str(production), first.weight, first.location, production.weight, production.location
            )
    return found


def added_up(productions: Sequence[Production]) -> list[Production]:
    """Each rule once, with the sum of its weights, as in the dialects whose weights are counts."""
    found: dict[Sides, Production] = {}
    repeats = []
    for production in productions:
        sides = production.lhs, production.rhs
        if (first := found.setdefault(sides, production)) is not production:
            found[sides] = Production(*sides, first.weight + production.weight, first.location)
            repeats.append(production)
    if repeats:
        listed = _some(list(dict.fromkeys(f"`{production}`" for production in repeats)))
        warn(f"{_prefix(repeats[0].location)}a rule that is repeated weighs the sum of its lines: {listed}")
    return list(found.values())


def conflict(
    rule: str, weight: float, location: Location | None, again: float, location_again: Location | None
) -> InputError:
    """The error for a rule that is written twice with different weights."""
    first, second = (f" on line {at.line}" if at else "" for at in (location, location_again))
    hint = "Keep one of the two."
    if (
        location
        and location_again
        and (location.path, location.line) != (location_again.path, location_again.line)
    ):
        hint = f"{location}: it is first written here\n{location.excerpt()}\n{hint}"
    return InputError(f"`{rule}` has the weight {weight}{first}, and {again}{second}", location_again, hint)


def require_symbol(symbol: str, nonterminals: Collection[str], location: Location | None = None) -> None:
    """Refuse a start symbol that the grammar lacks."""
    if symbol not in nonterminals:
        hint = suggestion(str(symbol), nonterminals) or f"The grammar has {_some(sorted(nonterminals))}."
        raise InputError(f"the start symbol `{symbol}` has no rule", location, hint)


def warn_of_sums(weights: Iterable[tuple[Hashable, float, Location | None]]) -> None:
    """One warning for all the left sides whose weights do not sum to one."""
    sums: dict[Hashable, float] = {}
    places: dict[Hashable, Location | None] = {}
    for lhs, weight, location in weights:
        if lhs in sums:
            sums[lhs] += weight
        else:
            sums[lhs], places[lhs] = weight, location
    if wrong := [lhs for lhs, total in sums.items() if abs(total - 1) > _SUM_TOLERANCE]:
        listed = _some([f"{lhs} ({sums[lhs]:.7g})" for lhs in wrong])
        remedy = "they are used as written, unless you give --normalize"
        message = f"{_prefix(places[wrong[0]])}weights do not sum to one for {listed}; {remedy}"
        warn(message, SumWarning)


def warn_of_undefined(
    productions: Sequence[Production], elsewhere: Iterable[str] = (), advice: str = "A word needs quotes."
) -> None:
    """One warning for all the nonterminals that are used and have no rule, here or `elsewhere`."""
    defined = {*elsewhere, *(production.lhs for production in productions)}
    uses = {
        symbol: production.location
        for production in reversed(productions)
        for symbol in production.rhs[::-1]
        if type(symbol) is not Terminal and symbol not in defined
    }
    if uses:
        names = sorted(uses, key=lambda symbol: at.line if (at := uses[symbol]) else 0)
        subject = "a nonterminal is" if len(names) == 1 else f"{len(names)} nonterminals are"
        message = (
            f"{_prefix(uses[names[0]])}{subject} used but never defined: {_some(list(map(str, names)))}. "
            f"Rules that use one derive nothing. {advice}"
        )
        warn(message, MissingRuleWarning)


def warn_of_missing_rules(uses: Iterable[tuple[str, Location]]) -> None:
    """One warning for all the bare words that look like labels."""
    places: dict[str, Location] = {}
    for word, location in sorted(uses, key=lambda use: use[1].line):
        places.setdefault(word, location)
    if places:
        verbs = "is read as a word, but looks" if len(places) == 1 else "are read as words, but each looks"
        listed = _some([f"`{word[:40]}`" for word in places])
        warn(
            f"{_prefix(next(iter(places.values())))}{listed} {verbs} like a label with no rule. Add the rule, "
            "or give the lexicon with --lexicon. If it is a word, quote all the words.",
            MissingRuleWarning,
        )


def warn_of_spaces(productions: Iterable[Production]) -> None:
    """One warning for all the words that no sentence has, once it is split at spaces."""
    uses = [
        (symbol, production.location)
        for production in productions
        for symbol in production.rhs
        if type(symbol) is Terminal and " " in symbol.word
    ]
    if uses:
        listed = _some(list(dict.fromkeys(str(word) for word, _ in uses)))
        warn(
            f"{_prefix(uses[0][1])}a word with a space in it matches no sentence that is split at spaces: {listed}. "
            "Write each part as a word of its own."
        )


def _prefix(location: Location | None) -> str:
    return f"{location.path}:{location.line}: " if location else ""


def _some(names: Sequence[str]) -> str:
    listed = ", ".join(name if name.isprintable() else ascii(name) for name in names[:_NAMED])
    return listed + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")
