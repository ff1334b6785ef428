"""Symbols with no rule that could as well be something else: a separator, a comment, an operator or a label.

Such a symbol is a word where nothing is quoted, and otherwise a nonterminal. So notation that we do not know would
give a strange grammar and no error.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence, Set
from itertools import chain, groupby

from deductive.basics.errors import InputError, Location
from deductive.basics.patterns import regex
from deductive.basics.terms import Terminal
from deductive.grammars import checks
from deductive.grammars.formats.bare import are_letters, symbols_of
from deductive.grammars.formats.lexer import Alternative, Token
from deductive.grammars.formats.source import place_of
from deductive.grammars.formats.weights import NUMBER

_SHAPES = regex(r"(?P<angled><[^<>]+>)|(?P<capital>_?[A-Z][\w$'^+/-]*)|(?P<joined>[a-z]+(?:_[a-z\d]+)+)")
_COMMENT = regex(r"(?://|/\*|\([*\w]|%|;;).*|--|<!--")
_NOTHING = {"e", "E", "null", "NULL", "nil", "NIL", "empty", "EMPTY", "lambda", "EPS"}
_OPERATED = regex(r"[(\[{]*+(.+?)(?:\{[\d,]+\})?[)\]}?*+]*")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_NO_LABEL = regex(rf"\W+|(?:[%;!\[{{]|/[*/]|\(\*|--|,\d).*|.*(?:[,;.]|\{{[\d,]+\}})|{NUMBER.pattern}")
_PUNCTUATION_TAG = regex(r"[.,:$]|``|\$\W")

#: A word, what else it could be, and its line.
Found = Iterator[tuple[str, str, Location]]
Uses = Iterator[tuple[str, Location]]


def check_labels(alternatives: Sequence[Alternative], undefined: Set[str], is_bnf: bool) -> None:
    """Where words are quoted. A treebank's tag for punctuation may stand among labels, and have no rule."""
    marks = set(filter(_NO_LABEL.fullmatch, undefined))
    for _, rhs, _, location in alternatives if marks else ():
        for mark in filter(marks.__contains__, rhs):
            if is_bnf or not _PUNCTUATION_TAG.fullmatch(mark) or Terminal in map(type, rhs):
                hint = 'Quote a word, and begin a comment with `#`. A tag with no rule is written `label"+"`.'
                raise InputError(f"`{mark[:40]}` has no quotes and no rule", place_of(mark, location), hint)


def check_words(alternatives: Sequence[Alternative], labels: Set[str], warn: bool = True) -> None:
    """All the terminals of `alternatives` were bare. `warn` is for words that look like labels."""
    longer = [alternative for alternative in alternatives if len(alternative[1]) > 1]
    worded = [alternative for alternative in longer if Terminal in map(type, alternative[1])]
    marks = chain(_edges(alternatives), _operators(worded, labels), _marks(worded, len(longer)))
    for word, other, location in chain(marks, _empty_sides(alternatives)):
        hint = "If it is a word, quote all the words. If not, write the rule as `A -> B C | ε [0.5]  # a comment`."
        raise InputError(f"`{word[:40]}` could be a word or {other}", place_of(word, location), hint)
    # As a word it matches only a token or a tag that is spelled so. A label with no rule would match no more.
    checks.warn_of_missing_rules(_labels(alternatives, worded, labels) if warn else ())


def _word(symbol: Token) -> str:
    return symbol.word if type(symbol) is Terminal else ""


def _edges(alternatives: Sequence[Alternative]) -> Found:
    """The same mark after the left side of every line, or at its end."""
    ends = ([*line][-1][1] for _, line in groupby(alternatives, lambda alternative: alternative[3].line))
    firsts = (_word(rhs[0]) if rhs else "" for _, rhs, _, _ in alternatives)
    lasts = ((_word(rhs[-1]) or str(rhs[-1]))[-1:] if rhs else "" for rhs in ends)
    if alternatives and alternatives[0][3].line != alternatives[-1][3].line:
        for marks, pattern in (firsts, r"[:=>;,|]+"), (lasts, r"[.,;:!|@=]"):
            if re.fullmatch(pattern, mark := next(marks)) and all(other == mark for other in marks):
                yield mark, "a separator", alternatives[0][3]


def _marks(worded: Sequence[Alternative], long_rules: int) -> Found:
    """A mark that prose or a number follows, or that stands between all the symbols. `E -> E % E` has none."""
    between: list[tuple[str, str, Location]] = []
    for _, rhs, weight, location in worded:
        words = list(map(_word, rhs))
        for place, word in enumerate(words[1:], 1):
            is_mark = _COMMENT.fullmatch(word) or (word in (";", "!") and all(words[place:]))
            if is_mark and re.search(r"[^\W\d]{2}|// [^\W\d]|^[/(]\*", " ".join(words[place:])):
                yield word, "begin a comment", location
        if NUMBER.fullmatch(last := words[-1].strip("()")):
            is_second = weight is not None and last not in ("0", "1")
            if is_second or last != words[-1] or f"\t{last}" in location.text or words[-2] in (*";:@=",):
                yield words[-1], "a weight", location
        elif len(rhs) > 2 and len(marks := set(words[1::2])) == 1 and (mark := marks.pop()):
            between.append((mark, "a separator", location))
            are_words = all(word.isalpha() and not word.isupper() for word in words[::2])
            if mark in (",", ";", "/", "||", "!") and len(rhs) % 2 and are_words:
                yield between[-1]
    if len(between) == long_rules > 1 and {mark for mark, _, _ in between} in ({","}, {"+"}, {"&"}):
        yield between[0]


def _operators(worded: Sequence[Alternative], labels: Set[str]) -> Found:
    """`(Adv)`, `V ( NP )` and `{ A | B }`. The brackets of `( E )`, `f ( E )` and `S -> ( S ) S` are words."""
    opened: dict[tuple[int, str], str] = {}
    for lhs, rhs, _, location in worded:
        words = list(map(_word, rhs))
        spoken = [word for word in words if word]
        for word in spoken:
            inner = _OPERATED.fullmatch(word)
            if inner and inner[1] != word and (inner[1] in labels or re.fullmatch(r"\w+[*+]|[A-Z]+\?", word)):
                yield word, "an option or a repeat", location
            elif word in _CLOSING and _CLOSING[word] not in spoken:
                opened[location.line, _CLOSING[word]] = word
            elif (location.line, word) in opened:
                yield opened[location.line, word], "begin a choice", location
        are_brackets = spoken[0] in _CLOSING and set(spoken) == {spoken[0], _CLOSING[spoken[0]]}
        is_whole = len(spoken) == 2 and words[0] and words[-1]
        if are_brackets and not is_whole and lhs not in rhs and not are_letters(labels):
            yield spoken[0], "begin an option or a repeat", location


def _empty_sides(alternatives: Sequence[Alternative]) -> Found:
    """`Adjs -> Adj Adjs | e`: the one word of a phrase. In `Value -> List | null | true` it has company."""
    if suspects := [each for each in alternatives if len(each[1]) == 1 and _word(each[1][0]) in _NOTHING]:
        sizes = Counter(lhs for lhs, _, _, _ in alternatives)
        lexical = Counter(lhs for lhs, rhs, _, _ in alternatives if all(map(_word, rhs)))
        for lhs, (symbol,), _, location in suspects:
            if sizes[lhs] > lexical[lhs] == 1:
                yield symbol.word, "an empty side", location


def _labels(rules: Sequence[Alternative], worded: Sequence[Alternative], labels: Set[str]) -> Uses:
    """Words spelled as the labels are, beside a label or in capitals, and `np` where no rule uses `NP`."""
    shapes = {found.lastgroup for found in map(_SHAPES.fullmatch, labels) if found}
    phrasal = {lhs for lhs, rhs, _, _ in rules if len(rhs) > 1 and not all(map(_word, rhs))}
    # Rules that only give words are a lexicon, whose labels are used in another file.
    idle = {lhs for lhs, *_ in rules} - symbols_of(rules) - {rules[0][0]} if phrasal else set()
    misspelled = {label.casefold() for label in idle if len(label) > 1}
    for lhs, rhs, _, location in chain(worded, (r for r in rules if r[0] in phrasal and len(r[1]) == 1)):
        words = list(map(_word, rhs))
        has_company = not all(words) or any(word.isupper() or word[0] == "<" for word in words)
        for word in words:
            shape = _SHAPES.fullmatch(word) if has_company and word != "I" else None
            if (shape and shape.lastgroup in shapes) or word.casefold() in misspelled - {lhs.casefold()}:
                yield word, location
