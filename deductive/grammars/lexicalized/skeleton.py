"""The rules of a head-driven model, with their words left out.

A phrase takes its right dependents first. While more are to come it is a `State`, and once it has them all
a `Category`. Each rule carries the choices that it makes, so there is no rule just for stopping.
"""

import heapq
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import count
from typing import NamedTuple, TypeAlias

from deductive.grammars.lexicalized.backoff import Choice
from deductive.grammars.lexicalized.decisions import (
    LEFT,
    RIGHT,
    STOP,
    Attachment,
    Category,
    Decisions,
    Kind,
    State,
    is_word,
)
from deductive.grammars.lexicalized.grammar import FIRST, LAST, ONLY

#: A choice that the treebank lacks is allowed if the model expects it this often in as many trees.
LEAST_EXPECTED = 0.05

Symbol: TypeAlias = Category | State


class Step(NamedTuple):
    """A rule, as the relation that lists it and the names in its columns."""

    shape: str
    columns: tuple[str, ...]
    choices: tuple[Choice, ...]
    attachment: Attachment | None = None


def name(symbol: Symbol) -> str:
    """`NN:` is a tag, `NP|S` an NP under an S, and `VP|*S|VBD:|right|NP` a head VP that has taken an NP."""
    return "|".join(symbol).rstrip("|")


def outline(named: str) -> str:
    """A symbol's kind, and for a state its side: `VP|*S|VBD:|right|NP` becomes `VP|right`."""
    kind, *more = named.split("|")
    return "|".join([kind, *more[2:3]])


def steps(decisions: Decisions, roots: Mapping[Category, float]) -> Iterator[Step]:
    """Every rule that the roots can reach, given how often each root is expected."""
    options = find_options(decisions, roots)

    @cache
    def endings(state: State) -> list[tuple[Symbol, str, tuple[Choice, ...]]]:
        """What a phrase can be called when it has come to this state, and the stops that lead there."""
        found: list[tuple[Symbol, str, tuple[Choice, ...]]] = [(state, name(state), ())] * (
            len(options[state]) > 1
        )
        stop, whole = options[state][STOP], Category(state.kind, state.site)
        if state.side == LEFT:
            return [*found, (whole, name(whole), (stop,))]
        return found + [(outer, named, (stop, *choices)) for outer, named, choices in endings(state.turned())]

    @cache
    def attachments(state: State) -> list[tuple[str, str, tuple[Choice, ...], Attachment]]:
        """What it can become with one more dependent, that dependent, the choices on the way, and its place."""
        found = []
        for kind, choice in options[state].items():
            if kind != STOP:
                dependent, attachment = name(decisions.category(kind, state.kind)), Attachment.of(state, kind)
                found += [
                    (outer, dependent, (choice, *stops), attachment)
                    for _, outer, stops in endings(state.after(kind))
                ]
        return found

    def growth(inner: str, made: tuple[Choice, ...], state: State) -> Iterator[Step]:
        for outer, dependent, choices, attachment in attachments(state):
            if state.side == RIGHT:
                yield Step(FIRST, (outer, inner, dependent), made + choices, attachment)
            else:
                yield Step(LAST, (outer, dependent, inner), made + choices, attachment)

    for symbol, choices in options.items():
        if isinstance(symbol, Category):
            for kind, choice in choices.items():
                inner = name(decisions.category(kind, "*" + symbol.kind))
                for outer, named, stops in endings(State(*symbol, kind, RIGHT)):
                    if isinstance(outer, State):
                        yield from growth(inner, (choice, *stops), outer)
                    else:
                        yield Step(ONLY, (named, inner), (choice, *stops))
        elif symbol.last or symbol.side == LEFT:
            yield from growth(name(symbol), (), symbol)


def find_options(decisions: Decisions, roots: Mapping[Category, float]) -> dict[Symbol, dict[Kind, Choice]]:
    """The choices worth having, found from the most often expected symbol down."""
    options: dict[Symbol, dict[Kind, Choice]] = {}
    order = count()
    agenda: list[tuple[float, int, Symbol]] = sorted((-n, next(order), root) for root, n in roots.items())
    while agenda:
        priority, _, symbol = heapq.heappop(agenda)
        if symbol in options:
            continue
        options[symbol] = {}
        for choice, expected in _likely(decisions, symbol, -priority):
            options[symbol][choice.outcome] = choice
            for reached in _reached(decisions, symbol, choice.outcome):
                if reached not in options:
                    heapq.heappush(agenda, (-expected, next(order), reached))
    return options


def _likely(decisions: Decisions, symbol: Symbol, expected: float) -> Iterator[tuple[Choice, float]]:
    is_state = isinstance(symbol, State)
    backoff = decisions.dependents if is_state else decisions.head_children
    context = symbol.context() if isinstance(symbol, State) else symbol
    seen = backoff.seen.get(context)
    expected = max(expected, seen.total) if seen else expected
    for kind, p in backoff.for_any_head(context).items():
        wanted = p * expected >= LEAST_EXPECTED or (seen and kind in seen.counts)
        if kind == STOP or (wanted and (isinstance(symbol, Category) or decisions.governs(symbol, kind))):
            yield Choice(kind, p, seen), p * expected


def _reached(decisions: Decisions, symbol: Symbol, kind: Kind) -> Iterator[Symbol]:
    if isinstance(symbol, Category):
        yield State(*symbol, kind, RIGHT)
    elif kind != STOP:
        yield symbol.after(kind)
    elif symbol.side == RIGHT:
        yield symbol.turned()
    if kind != STOP and not is_word(kind):
        yield decisions.category(kind, "*" * isinstance(symbol, Category) + symbol.kind)
