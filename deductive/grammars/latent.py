"""An induced PCFG whose symbols are split into substates. A symbol's name says where it stands in the hierarchy.

`NP^0110` is an `NP` that took the half 0 in the first round of splitting, 1 in the second, and so on. A model of
several grammars is their mixture, and `NP^3.0110` belongs to the third.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, Self

from deductive.basics.patterns import regex
from deductive.basics.terms import Helper, Value
from deductive.basics.text import normalize
from deductive.grammars import checks
from deductive.grammars.induced import InducedGrammar, treebank_label
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Nonterminal, Production, Symbol

HEADER, VERSION = "%model latent", 1
#: The start symbol of a mixture, which has a rule for the root of each grammar.
MIXTURE = Helper("/mixture")

_SUBSTATE = regex(r"\^(?:([0-9]+)\.)?([01]*)\Z")


def substate(symbol: Nonterminal, path: str, member: int | None) -> Nonterminal:
    """`member` is the number of its grammar, if there are several."""
    if not (place := path if member is None else f"{member}.{path}"):
        return symbol
    return f"{symbol}^{place}" if isinstance(symbol, str) else Helper(f"{symbol}^{place}")


def _member_of(symbol: Nonterminal) -> str | None:
    return found[1] if (found := _SUBSTATE.search(str(symbol))) else None


class LatentGrammar(InducedGrammar):
    default_decoder: ClassVar[str] = "max-rule"
    threshold: ClassVar[float] = 3e-4

    @cached_property
    def members(self) -> Sequence[Self]:
        """They share only their rare words. Each keeps the rule that chooses it, so its weights are the mixture's."""
        owners: dict[Symbol, str | None] = {symbol: _member_of(symbol) for symbol in self.nonterminals}
        numbers = list(dict.fromkeys(filter(None, owners.values())))
        if len(numbers) < 2:
            return ()
        rules: dict[str | None, list[Production]] = {number: [] for number in (*numbers, None)}
        for rule in self.productions:
            own = owners[rule.lhs] or (owners.get(rule.rhs[0]) if rule.lhs == MIXTURE and rule.rhs else None)
            if any(owners.get(symbol) not in (own, None) for symbol in rule.rhs):
                return ()  # The file was edited, and its grammars are no longer apart.
            rules[own].append(rule)
        starts = {
            number: [start for start in self.starts if owners[start] in (number, None)] for number in numbers
        }
        if not all(starts.values()):
            return ()  # A start symbol of one grammar alone, such as `NP^2.01`, asks for no product.
        return [type(self)(rules[own] + rules[None], starts[own], weighted=True) for own in numbers]

    @property
    def levels(self) -> Sequence[str]:
        """The unsplit grammar, and then every third round that is two or more before the last.

        A level nearer to another costs more than it saves. Several start symbols would be merged, and so get none.
        """
        paths = (found[2] for symbol in self.nonterminals if (found := _SUBSTATE.search(str(symbol))))
        if len(self.starts) > 1 or not (rounds := len(next(paths, ""))):
            return ()
        return [_SUBSTATE.pattern, *(rf"[01]{{{rounds - kept}}}\Z" for kept in range(3, rounds - 1, 3))]

    def rule_label(self, built: Value) -> Value | None:
        """The rules are the binarized ones, in which `@NP` is a symbol."""
        if isinstance(built, Helper):
            return Helper(treebank_label(built.name)) if built.name.startswith("@") else None
        return self.shown_label(built)

    def with_start(self, symbols: Sequence[str] | None) -> Self:
        """A label stands for all its substates."""
        substates: dict[str, list[str]] = {}
        for symbol in self.nonterminals:
            if isinstance(symbol, str):
                substates.setdefault(treebank_label(symbol), []).append(symbol)
        if symbols is None:
            return PlainGrammar.with_start(self, None)
        names = list(map(normalize, [symbols] if isinstance(symbols, str) else symbols))
        for name in names:
            if name not in self.nonterminals:
                checks.require_symbol(name, substates)
        return PlainGrammar.with_start(self, [s for name in names for s in substates.get(name, [name])])

    def to_text(self) -> str:
        return f"{HEADER} {VERSION}\n{PlainGrammar.to_text(self)}"
