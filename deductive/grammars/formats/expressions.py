"""Right sides with operators, from tokens to regular expressions and on to ordinary rules."""

import re
from collections import defaultdict
from collections.abc import Sequence, Set
from itertools import zip_longest

from deductive.basics.errors import InputError
from deductive.basics.patterns import regex
from deductive.basics.terms import Terminal
from deductive.grammars.formats.lexer import Operator, Token
from deductive.grammars.production import Nonterminal, Production
from deductive.grammars.regular import Choice, Expression, determinized, repeated

#: `{2}`, `{2,}` and `{2,5}`: the least and the most times.
COUNT = regex(r"\{\s*(\d{1,4})\s*(?:(,)\s*(\d{1,4})?\s*)?\}")
_BOUNDS = {"?": (0, 1), "*": (0, None), "+": (1, None), "]": (0, 1), "}": (0, None), ")": (1, 1)}
_OPENING = {")": "(", "]": "[", "}": "{"}
_QUOTE_IT = "If it is a word, put it in quotes."
_SAY_WHICH = "Write `?` after each option, and quote a word. Under `::=`, parentheses only group."


def expanded(productions: Sequence[Production], is_bnf: bool) -> tuple[list[Production], Set[Nonterminal]]:
    """Productions without operators, and the left sides whose rules were made anew."""
    sides = [_with_words(p.rhs) if is_bnf and Terminal in map(type, p.rhs) else p.rhs for p in productions]
    are_options = None if is_bnf else have_options(sides)
    regular = {p.lhs for p, side in zip(productions, sides, strict=True) if Operator in map(type, side)}
    choices: dict[Nonterminal, list[tuple[Expression, Production]]] = defaultdict(list)
    for production, side in zip(productions, sides, strict=True):
        if production.lhs in regular:
            choices[production.lhs].append((expression_of(side, are_options), production))
    made: list[Production] = []
    for production in productions:
        if (lhs := production.lhs) not in regular:
            made.append(production)
        elif lhs in choices:
            # Without its space, `ws ::= " " ws` would give each sentence endlessly many trees.
            made += [p for p in determinized(lhs, choices.pop(lhs)) if p.rhs != (lhs,) or not is_bnf]
    return made, regular | ({p.lhs for p in made} - {p.lhs for p in productions})


def _with_words(rhs: Sequence[Token]) -> list[Token]:
    """A string of BNF stands for the words in it, as a group."""
    tokens: list[Token] = []
    for token in rhs:
        is_word = type(token) is not Terminal or token.word.split() == [token.word]
        tokens += [token] if is_word else [Operator("("), *map(Terminal, token.word.split()), Operator(")")]
    return tokens


def have_options(sides: Sequence[Sequence[Token]]) -> bool:
    """Linguists put what is optional in parentheses, and then have no use for `?` or `[ ]`."""
    text = " ".join("".join(s.mark if type(s) is Operator else "s" for s in side) for side in sides)
    option = r"\(s[*+]?\)(?![*+])" if "*" in text or "+" in text else r"\(s+\)"
    return "?" not in text and "[" not in text and re.search(option, text) is not None


def expression_of(tokens: Sequence[Token], are_options: bool | None) -> Expression:
    """`are_options` is `None` where parentheses can only group. `options` are those of the innermost bracket."""
    options: list[list[Expression]] = [[]]
    opened: list[tuple[Operator, list[list[Expression]]]] = []
    for token, following in zip_longest(tokens, tokens[1:]):
        if not isinstance(token, Operator):
            options[-1].append(token)
        elif token.mark == "|":
            options.append([])
        elif token.mark in _OPENING.values():
            opened.append((token, options))
            options = [[]]
        elif token.mark in _OPENING:
            if not opened or opened[-1][0].mark != _OPENING[token.mark]:
                raise InputError(f"this `{token.mark}` closes nothing", token.location, _QUOTE_IT)
            group, (opening, options) = Choice(tuple(map(tuple, options))), opened.pop()
            is_repeated = type(following) is Operator and following.mark in "?*+"
            if token.mark == ")" and are_options is not None and not is_repeated:
                is_whole = opening is tokens[0] and following is None
                if are_options == (len(group.options) > 1) or (are_options and is_whole):
                    raise InputError("this could be an option, or only a group", opening.location, _SAY_WHICH)
                token = Operator("?") if are_options else token
            options[-1].append(repeated(group, *_bounds(token)))
        elif options[-1]:
            options[-1][-1] = repeated(options[-1][-1], *_bounds(token))
        else:
            raise InputError(f"this `{token.mark}` follows no symbol", token.location, _QUOTE_IT)
    if opened:
        raise InputError(f"this `{opened[-1][0].mark}` is never closed", opened[-1][0].location, _QUOTE_IT)
    return tuple(options[0])


def _bounds(operator: Operator) -> tuple[int, int | None]:
    if not (count := COUNT.fullmatch(operator.mark)):
        return _BOUNDS[operator.mark]
    least, most = int(count[1]), count[3] if count[2] else count[1]
    if most and int(most) < least:
        raise InputError(f"`{operator.mark}` has its least above its most", operator.location)
    return least, int(most) if most else None
