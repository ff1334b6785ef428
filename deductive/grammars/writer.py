"""The writer of `.cfg` and `.pcfg` files. Where NLTK has a spelling for a symbol, it is the one used."""

from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import Protocol

from deductive.basics.patterns import regex
from deductive.basics.terms import Helper, Terminal, Unstated
from deductive.grammars.notation import (
    ARROW,
    EPSILONS,
    HELPERS,
    QUOTES,
    escaped,
    is_plain,
    write_terminal,
    write_weight,
)
from deductive.grammars.production import Nonterminal, Production, Symbol

_BARE = regex(rf"""(?![#%{QUOTES}])(?:[^\s|\[\]"\\=]|(?<=[^>|])\|(?=<))+""")
_HELPERS_ON_A_LINE = 6


class Written(Protocol):
    """What a file holds of a plain grammar."""

    @property
    def productions(self) -> Sequence[Production]: ...
    @property
    def starts(self) -> Sequence[Nonterminal]: ...
    @property
    def nonterminals(self) -> Sequence[Nonterminal]: ...
    @property
    def words(self) -> Collection[str]: ...
    @property
    def weighted(self) -> bool: ...


def write(grammar: Written) -> str:
    defined = {production.lhs for production in grammar.productions}
    hidden = helper_names(grammar)
    spelling: dict[Symbol, str] = {Terminal(word): write_terminal(word) for word in grammar.words}
    for symbol in grammar.nonterminals:
        name = hidden[symbol] if isinstance(symbol, Helper) else symbol
        # Bare, a symbol with no rule could be read as a weight or, where nothing is quoted, as a word.
        mistakable = symbol not in defined and not (
            grammar.words and name.isidentifier() and symbol not in grammar.starts
        )
        spelling[symbol] = escaped("label", name) if mistakable else write_label(name)

    lines = ["%start " + " ".join(spelling[symbol] for symbol in grammar.starts)]
    for production in grammar.productions:
        fields = [spelling[production.lhs], "->", *(spelling[symbol] for symbol in production.rhs)]
        if (grammar.weighted or production.weight != 1) and not isinstance(production.weight, Unstated):
            fields.append(_weight(production.weight))
        lines.append(" ".join(fields))
    names = list(map(write_label, hidden.values()))
    for first in range(0, len(names), _HELPERS_ON_A_LINE):
        lines.append(HELPERS + " ".join(names[first : first + _HELPERS_ON_A_LINE]))
    return "\n".join(lines) + "\n"


def write_label(label: str) -> str:
    """The label of a nonterminal that has a rule."""
    bare = (
        _BARE.fullmatch(label) and is_plain(label) and label not in EPSILONS and not ARROW.search(label[:4])
    )
    return label if bare and "/?" not in label else escaped("label", label)


def _weight(weight: float) -> str:
    # NLTK reads no exponent.
    return f"[{Decimal(repr(float(weight))):f}]" if 1e-20 < weight < 1 else write_weight(weight)


def helper_names(grammar: Written) -> dict[Helper, str]:
    """A file has one name for one symbol. No tree shows a helper's, so that is the one to give way."""
    taken = {symbol for symbol in grammar.nonterminals if isinstance(symbol, str)}
    names = {}
    for symbol in grammar.nonterminals:
        if isinstance(symbol, Helper):
            name = symbol.name
            while name in taken:
                name += "_"
            taken.add(name)
            names[symbol] = name
    return names
