"""The writer of `.lcfrs` files: `S(x1 y1 x2) -> VP(x1, x2) NP(y1) [0.5]`."""

from collections.abc import Callable
from functools import cache

from deductive.basics.patterns import regex
from deductive.basics.terms import Helper, Terminal, Unstated
from deductive.grammars.induced import InducedGrammar
from deductive.grammars.latent import LatentGrammar
from deductive.grammars.lcfrs.order import Order, Rule, arranged
from deductive.grammars.notation import ARROW, HELPERS, escaped, is_plain, write_terminal, write_weight
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Nonterminal
from deductive.grammars.writer import helper_names

VERSION = 1
#: The first line of each kind of file, and the class that reads its words and labels its trees.
HEADERS = {"%model latent lcfrs": LatentGrammar, "%model lcfrs": InducedGrammar, "%lcfrs": PlainGrammar}
BARE_LABEL = regex(r"""(?![#%'"\[])[^\s()"]+""")
_LETTERS = "xyzuvw"


def write(derivations: PlainGrammar) -> str:
    hidden = {symbol: name for symbol, name in helper_names(derivations).items() if type(symbol) is not Order}

    @cache
    def label(symbol: Nonterminal) -> str:
        name = hidden[symbol] if isinstance(symbol, Helper) else symbol
        is_bare = BARE_LABEL.fullmatch(name) and is_plain(name) and not ARROW.match(name)
        return name if is_bare else escaped("label", name)

    header = next(header for header, kind in HEADERS.items() if isinstance(derivations, kind))
    lines = [f"{header} {VERSION}", "%start " + " ".join(map(label, derivations.starts))]
    for production in derivations.productions:
        is_weighted = derivations.weighted and not isinstance(production.weight, Unstated)
        weight = f" {write_weight(production.weight)}" if is_weighted else ""
        lines.append(rule_text(Rule.of(production), label) + weight)
    lines += [HELPERS + label(symbol) for symbol in hidden]
    return "\n".join(lines) + "\n"


def rule_text(rule: Rule, label: Callable[[Nonterminal], str] = str) -> str:
    pieces: list[list[str]] = []
    predicates: list[str] = []
    for number, child in enumerate(rule.children):
        if isinstance(child, Terminal):
            pieces.append([write_terminal(child.word)])
            continue
        name = _LETTERS[len(predicates)] if len(predicates) < len(_LETTERS) else f"x{len(predicates)}_"
        has_gap = sum(part.count(number) for part in rule.parts) > 1
        pieces.append([f"{name}1", f"{name}2"] if has_gap else [name])
        predicates.append(f"{label(child)}({', '.join(pieces[-1])})")
    arguments = ", ".join(map(" ".join, arranged(rule.parts, pieces)))
    return f"{label(rule.lhs)}({arguments}) -> {' '.join(predicates) or 'ε'}"
