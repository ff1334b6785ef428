"""Grammars as slides print them: words without quotes, and weights without brackets.

Both are symbols that have no rule, so only the whole file can tell what one of them is.
"""

import re
from collections.abc import Iterable, Sequence, Set

from deductive.basics.errors import InputError
from deductive.basics.patterns import regex
from deductive.basics.terms import Terminal
from deductive.grammars.formats.lexer import Alternative, Token
from deductive.grammars.formats.lines import Line
from deductive.grammars.formats.source import place_of
from deductive.grammars.formats.weights import NUMBER, Weights

_ODD_WEIGHT = regex(r"\d+,\d+|\w*[=:@;]\d*\.\d+|\([\d.,]*[.,]\d+\)|[\d.]+[%\]]|\[.+\]|[<{]\d*\.\d+[>}]")
_BRACKETED = regex(r"[(\[{]?([^()\[\]{}]+?)[)\]}]?[*+?]?")
# What a typeset `|` gives the clipboard.
_BARS = frozenset("∣｜│¦ǀ")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060"))
_MAYBE_EMPTY = {"λ", "Λ", "∅", "Ø", "∈", "epsilon", "eps", "EPSILON", "<empty>"}
_PUNCTUATION = regex(r"[^\w\s]+|-[LR][RSC]B-")
_SPELL_IT_OUT = "Write a weight in brackets, with a decimal point: [0.5]. Write words in quotes."


def symbols_of(alternatives: Iterable[Alternative]) -> set[str]:
    """The labels and bare words of the right sides."""
    return {symbol for _, rhs, _, _ in alternatives for symbol in rhs if isinstance(symbol, str)}


def with_words(alternatives: list[Alternative], bare: Set[str]) -> list[Alternative]:
    """Turn the `bare` symbols into terminals. A treebank's `, -> ,` has a word too: its own label."""
    words: dict[Token, Terminal] = {symbol: Terminal(str(symbol)) for symbol in bare}
    return [
        (lhs, (Terminal(lhs),), weight, location)
        if rhs == (lhs,) and _PUNCTUATION.fullmatch(lhs)
        else (lhs, tuple(map(words.get, rhs, rhs)), weight, location)
        for lhs, rhs, weight, location in alternatives
    ]


def require_words(alternatives: Iterable[Alternative], bare: Set[str], labels: Set[str]) -> None:
    """Refuse a bare symbol that could as well be notation."""
    # Books on formal languages name nonterminals by one letter, and run symbols together: `S -> aSb`.
    initials = {label[0] for label in labels} if are_letters(labels) else set()
    faults = {symbol: fault for symbol in bare if (fault := _fault(symbol, labels, initials))}
    for _, rhs, _, location in alternatives if faults else ():
        for symbol in filter(faults.__contains__, rhs):
            problem, hint = faults[symbol]
            raise InputError(f"`{symbol[:40]}` {problem}", place_of(symbol, location), hint)


def are_letters(labels: Iterable[str]) -> bool:
    return all(re.fullmatch(r"[A-Z][\d'′]*", label) for label in labels)


def check_comments(comments: Sequence[tuple[Line, int]], symbols: Set[str]) -> None:
    """Refuse a comment of the grammar's symbols, as in `S -> a # a`, and one word after `//`."""
    for line, offset in comments:
        mark, *rest = line.body[offset:].replace("|", " ").split()
        if mark in ("#", "//") and (symbols >= set(rest) or (mark == "//" and not rest[1:])):
            hint = "Quote all the words, or move the comment to a line of its own."
            raise InputError(f"this `{mark}` could be a word, or begin a comment", line.at(offset), hint)


def with_weights(alternatives: list[Alternative], bare: Set[str], quoted: bool) -> list[Alternative]:
    """Turn `bare` numbers at the ends of rules into weights. If words are `quoted`, no number is one."""
    if not any(_ODD_WEIGHT.fullmatch(symbol) or NUMBER.fullmatch(symbol) for symbol in bare):
        return alternatives
    unweighted = [alternative for alternative in alternatives if alternative[2] is None]
    odd = set(filter(_ODD_WEIGHT.fullmatch, bare))
    for text, at in ((rhs[-1], at) for _, rhs, _, at in unweighted if odd and rhs and rhs[-1] in odd):
        raise InputError(f"`{text[:40]}` is not a weight, and has no rule", place_of(text, at), _SPELL_IT_OUT)
    numbers = {symbol for symbol in bare if NUMBER.fullmatch(symbol)} if unweighted else set()
    if not numbers:
        return alternatives
    ending = [(rhs[-1], location) for _, rhs, _, location in unweighted if rhs and rhs[-1] in numbers]
    everywhere = len(ending) == len(unweighted)
    decimals = [(number, location) for number, location in ending if not number.isdigit()]
    has_symbols = any(len(rhs) > 1 for _, rhs, _, _ in alternatives)
    if everywhere and (quoted or (decimals and has_symbols) or _are_counts(unweighted, numbers)):
        return _weighed(alternatives, -1)
    firsts = [rhs[0] for _, rhs, _, _ in unweighted if len(rhs) > 1 and rhs[0] in numbers]
    if not everywhere and len(firsts) == len(unweighted) and (quoted or not all(map(str.isdigit, firsts))):
        return _weighed(alternatives, 0)
    # Whole numbers are words in `S -> 0 S 1 | 0 1`, and in `Digit -> 0 | 1`.
    used_as_words = any(s in numbers for _, rhs, _, _ in unweighted for s in (rhs[:-1] or rhs))
    if ending and (quoted or decimals or (everywhere and not used_as_words)):
        number, at = (decimals or ending)[0]
        raise InputError(f"`{number[:40]}` could be a weight or a word", place_of(number, at), _SPELL_IT_OUT)
    return alternatives


def _are_counts(unweighted: Sequence[Alternative], numbers: Set[str]) -> bool:
    """Whole numbers are weights if they follow a lexicon's words: `N -> dog 3`, with few rules like `N -> 5 3`."""
    rests = [rhs[:-1] for _, rhs, _, _ in unweighted]
    has_words = any(len(rest) == 1 and isinstance(rest[0], str) and len(rest[0]) > 1 for rest in rests)
    return has_words and all(rests) and 4 * sum(not numbers.isdisjoint(rest) for rest in rests) < len(rests)


def _weighed(alternatives: list[Alternative], place: int) -> list[Alternative]:
    """With the first or the last symbol of each alternative as its weight, unless it has one."""
    weights, rest = Weights(), slice(None, -1) if place else slice(1, None)
    return [
        (lhs, rhs, weight, at) if weight is not None else (lhs, rhs[rest], weights.of(rhs[place], at), at)
        for lhs, rhs, weight, at in alternatives
    ]


def _fault(symbol: str, labels: Set[str], initials: Set[str]) -> tuple[str, str] | None:
    """What else a bare word could be, and how to settle it."""
    if not symbol.isalnum():
        if (inner := _BRACKETED.fullmatch(symbol)) and inner[1] in labels:
            hint = "Put spaces between symbols. Or quote all the words, and then it is the latter."
            return f"could hold a word, or be an optional or repeated {inner[1]}", hint
        if (seen := symbol.translate(_INVISIBLE)) in labels:
            return f"is not `{seen}`: it has an invisible character", "Type it again."
        if symbol[-1] in ",;" and (symbol[:-1].isalpha() or symbol[:-1] in labels):
            return "ends in punctuation", "Put `|` between alternatives, or quote all the words."
    if not _BARS.isdisjoint(symbol):
        return "has a character that only looks like `|`", "Type `|` there, or quote all the words."
    if symbol[1:] and initials & set(symbol) and not re.fullmatch(r"[A-Z][a-z]{2,}|[A-Z]\d+", symbol):
        return "could be one word or several symbols", "Put spaces between symbols, or quote all the words."
    if symbol in _MAYBE_EMPTY:
        return "could be a word or an empty side", "Write ε for an empty side, or quote all the words."
    return None
