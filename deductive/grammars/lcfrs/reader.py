"""The reader of `.lcfrs` files, whose rules are written as Kallmeyer (2010) writes them.

S(x y z) -> VP(x, z) NP(y) [0.5]
VP('wake', 'up') -> ε [1]
"""

import json
from collections.abc import Iterable, Sequence
from functools import lru_cache

from attrs import evolve

from deductive.basics.errors import InputError, Location
from deductive.basics.patterns import regex
from deductive.basics.terms import UNSTATED, Helper, Terminal
from deductive.grammars import checks
from deductive.grammars.formats.source import Source, place_of, within
from deductive.grammars.formats.weights import Weights
from deductive.grammars.header import without_header
from deductive.grammars.lcfrs.grammar import LCFRS
from deductive.grammars.lcfrs.order import Order, Parts, Rule, renumbered
from deductive.grammars.lcfrs.writer import BARE_LABEL, HEADERS, VERSION
from deductive.grammars.notation import ARROW, EPSILONS, HELPERS
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Nonterminal, Production, Symbol

_STRING = r'"(?:[^"\\]|\\.)*+"'
_LABEL = regex(rf"label{_STRING}|{BARE_LABEL.pattern}")
_WORD = rf"""word{_STRING}|'[^']*+'|"[^"]*+\""""
_PREDICATE = regex(rf"""\s*+({_LABEL.pattern})\s*+\(((?:{_WORD}|[^()'"])*+)\)""")
_ARGUMENT = regex(rf"""{_WORD}|,|[^\s,'"]++""")
_ARROW = regex(rf"\s*+(?:{ARROW.pattern})")
_END = regex(rf"\s*+(?:[{''.join(EPSILONS)}]\s*+)?(?:\[([^\[\]]*+)\]\s*+)?(?:#.*)?")
_HEADER = regex(rf"(?:\s*+#.*+)*+\s*+({'|'.join(HEADERS)})\b")
_FORM = "A rule is like `S(x y z) -> VP(x, z) NP(y) [0.5]`, and a word's like `NP('her') -> ε [0.1]`."
MORE_GAPS = (
    "`lcfrs-cky` takes phrases with at most one gap, and `induce --discontinuous` learns such a grammar."
)


def read(sources: Sequence[Source], warn_of_sums: bool) -> LCFRS:
    productions: list[Production] = []
    named: dict[str, dict[str, Location]] = {"%start": {}, HELPERS.strip(): {}}
    weights, kind = Weights(), PlainGrammar
    for source in sources:
        if header := _HEADER.match(source.text):
            kind = HEADERS[header[1]]
            source = evolve(source, text=without_header(source.text, source.path, header[1], VERSION))
        for fields, line in source.rows(comments=True):
            if fields[0] in named:
                labels = _LABEL.findall(line.text.split(fields[0], 1)[1].partition(" # ")[0])
                named[fields[0]] |= {_unquoted(label, line): line for label in labels}
            elif fields[0][0] != "#":
                productions.append(_production(line, weights))
    if not productions:
        raise sources[0].has_no_rules(_FORM)
    starts, helpers = named.values()
    labels = [str(production.lhs) for production in productions] if starts else []
    for start, line in starts.items():
        checks.require_symbol(start, labels, line)
    return checked(
        kind, productions, list(starts) or [productions[0].lhs], helpers, bool(weights), warn_of_sums
    )


def checked(
    kind: type[PlainGrammar],
    productions: Sequence[Production],
    starts: Sequence[Nonterminal],
    helpers: Iterable[str],
    weighted: bool,
    warn_of_sums: bool,
    advice: str = "A word stands on the left, in quotes.",
) -> LCFRS:
    """The grammar of rules that were read, in any format. `helpers` are the labels that no tree shows."""
    _require_one_arity(productions, starts)
    if warn_of_sums and weighted:
        checks.warn_of_sums((rule.lhs, rule.weight, rule.location) for rule in productions)
    backbone = [
        evolve(rule, rhs=rule.rhs[:-1]) if type(rule.rhs[-1]) is Order else rule for rule in productions
    ]
    checks.warn_of_undefined(backbone, advice=advice)
    hidden: dict[Symbol, Helper] = {name: Helper(name) for name in helpers}
    renamed = [
        Production(
            hidden.get(rule.lhs, rule.lhs),
            tuple(hidden.get(s, s) for s in rule.rhs),
            rule.weight,
            rule.location,
        )
        for rule in productions
    ]
    grammar = LCFRS(kind(renamed, [hidden.get(start, start) for start in starts], weighted))
    assert grammar.binarized  # A rule that cannot be binarized is refused now, and not at the first sentence.
    return grammar


def _require_one_arity(productions: Sequence[Production], starts: Sequence[Nonterminal]) -> None:
    seen: dict[Symbol, tuple[bool, Location | None]] = dict.fromkeys(starts, (False, None))
    for production in productions:
        order = production.rhs[-1] if isinstance(production.rhs[-1], Order) else None
        for child, symbol in zip(
            (None, *range(len(production.rhs))), (production.lhs, *production.rhs), strict=True
        ):
            if type(symbol) is not str:
                continue
            has_gap = bool(order and order.has_gap(child))
            had_gap, earlier = seen.setdefault(symbol, (has_gap, production.location))
            if has_gap != had_gap:
                there = f"on line {earlier.line}" if earlier else "as a start symbol"
                counts = ("two parts", "one") if has_gap else ("one part", "two")
                message = f"`{symbol}` has {counts[0]} here, and {counts[1]} {there}"
                hint = f"Call the one with a gap `{symbol}_2`, which trees show as `{symbol}`."
                raise InputError(
                    message, production.location, hint if earlier else "Name another with `%start`."
                )


def _production(line: Location, weights: Weights) -> Production:
    text = line.text
    head = _PREDICATE.match(text)
    if not head or not (arrow := _ARROW.match(text, head.end())):
        raise InputError(
            "this line is not a rule of an LCFRS", within(line, head.end() if head else 0), _FORM
        )
    body, at = [], arrow.end()
    while predicate := _PREDICATE.match(text, at):
        body.append(predicate)
        at = predicate.end()
    if not (end := _END.fullmatch(text, at)):
        place = within(line, len(text) - len(text[at:].lstrip()))
        raise InputError("a child with its variables, or a weight, should stand here", place, _FORM)
    try:
        sources, parts = _arguments(head[2], tuple(predicate[2] for predicate in body))
    except InputError as fault:
        raise InputError(fault.message, within(line, head.start(2)), fault.hint) from None
    children = tuple(
        _unquoted(body[source][1], line) if isinstance(source, int) else Terminal(_unquoted(source, line))
        for source in sources
    )
    weight = UNSTATED if end[1] is None else weights.of(end[1], line)
    return Rule(_unquoted(head[1], line), children, parts).production(weight, line)


@lru_cache(maxsize=4096)
def _arguments(head: str, body: tuple[str, ...]) -> tuple[list[int | str], Parts]:
    """The children as they first occur, each a word in quotes or the number of a predicate, and the rule's parts."""
    owners: dict[str, int] = {}
    waiting = [[name.strip() for name in arguments.split(",")] for arguments in body]
    for number, names in enumerate(waiting):
        for name in names:
            if not name.isidentifier() or name in owners:
                message = f"`{name[:40]}` is not a new variable, as each part of a child must be"
                raise InputError(message, hint=_FORM)
            owners[name] = number
    parts: list[list[tuple[int | str, int]]] = [[]]
    tokens = _ARGUMENT.findall(head)
    if (most := max([1 + tokens.count(","), *map(len, waiting)])) > 2:
        raise InputError(f"this rule has a phrase with {most - 1} gaps", hint=MORE_GAPS)
    for place, token in enumerate(tokens):
        if token == ",":
            parts.append([])
        elif token[-1] in "'\"":
            parts[-1].append((token, place))
        elif token in owners and waiting[owners[token]][:1] == [token]:
            parts[-1].append((owners[token], 0))
            del waiting[owners[token]][0]
        elif token in owners:
            hint = "Each variable is used once, and a child's parts stay in their order."
            raise InputError(f"`{token}` comes twice, or too early", hint=hint)
        elif token not in EPSILONS:
            hint = "Put spaces between variables, and quotes around a word."
            raise InputError(f"`{token[:40]}` is not a variable of any child", hint=hint)
    if unused := [name for names in waiting for name in names]:
        raise InputError(f"the left side does not use `{unused[0]}`", hint="Each variable is used once.")
    if not all(parts):
        hint = "Each part has a word or more. End a recursion with words, as in `A('a', 'b') -> ε`."
        raise InputError("this rule has an empty part", hint=hint)
    children, numbered = renumbered(parts)
    return [source for source, _ in children], numbered


def _unquoted(token: str, line: Location) -> str:
    if not token.startswith(('label"', 'word"')):
        return token[1:-1] if token[0] in "'\"" else token
    try:
        text: str = json.loads(token[token.index('"') :])
    except ValueError:
        raise InputError("this is not a string as JSON writes it", place_of(token, line)) from None
    return text
