"""A grammar's LR(0) automaton, as the relations `lr_start`, `lr_goto` and `lr_reduce`.

A state is made when a parse first reaches it: that of ATIS has over three million transitions, and a sentence takes a
few hundred. A state is known by its dotted rules and has no number, which would depend on the sentences before.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from attrs import field, frozen

from deductive.basics.terms import UNWEIGHTED, Fact, Terminal, Value, Word
from deductive.grammars.production import Nonterminal, Production, Symbol

#: A state's text has no more of its dotted rules than this.
_SHOWN = 4


class _Dotted(NamedTuple):
    """A rule that leads to a start symbol has no `lhs`."""

    lhs: Nonterminal | None
    rhs: tuple[Symbol, ...]
    dot: int

    def __str__(self) -> str:
        symbols = [symbol.word if isinstance(symbol, Terminal) else str(symbol) for symbol in self.rhs]
        arrow = [] if self.lhs is None else [str(self.lhs), "→"]
        return " ".join([*arrow, *symbols[: self.dot], "•", *symbols[self.dot :]])


@frozen(cache_hash=True, repr=False)
class State:
    """`kernel` has the numbers of the dotted rules that are not predicted, in order."""

    kernel: tuple[int, ...]
    automaton: "Automaton" = field(eq=False)

    @cached_property
    def moves(self) -> dict[Value, list[int]]:
        """The kernel's rules, by the symbol after the dot. Those that are complete are under `None`."""
        moves = defaultdict[Value, list[int]](list)
        for number in self.kernel:
            _, rhs, dot = self.automaton.rules[number]
            moves[rhs[dot] if dot < len(rhs) else None].append(number)
        return dict(moves)

    @cached_property
    def predicted(self) -> int:
        """The nonterminals whose rules the closure adds, a bit for each."""
        bits = 0
        for symbol in self.moves:
            bits |= self.automaton.left_corners(symbol)
        return bits

    def __repr__(self) -> str:
        shown = [str(self.automaton.rules[number]) for number in self.kernel[:_SHOWN]]
        more = [f"and {len(self.kernel) - _SHOWN} more"] * (len(self.kernel) > _SHOWN)
        return "{" + ", ".join(shown + more) + "}"


class Automaton:
    """`rules` has every dotted rule. To move a dot is to add one to the rule's number."""

    def __init__(self, productions: Sequence[Production], starts: Sequence[Nonterminal]) -> None:
        self.rules = [_Dotted(None, (start,), dot) for start in starts for dot in (0, 1)]
        self._start = State(tuple(range(0, len(self.rules), 2)), self)
        self._bits: dict[Value, int] = {}
        self._firsts: dict[Value, set[Symbol]] = defaultdict(set)
        self._left_corners: dict[Value, int] = {}
        #: By their first symbol, or `None` if they are empty: each production's left side as a bit, and its number.
        self._beginning_with: dict[Value, list[tuple[int, int]]] = defaultdict(list)
        for production in productions:
            lhs, rhs = production.lhs, production.rhs
            bit = self._bits.setdefault(lhs, 1 << len(self._bits))
            self._beginning_with[rhs[0] if rhs else None].append((bit, len(self.rules)))
            self._firsts[lhs].update(symbol for symbol in rhs[:1] if not isinstance(symbol, Terminal))
            self.rules += [_Dotted(lhs, rhs, dot) for dot in range(len(rhs) + 1)]

    def left_corners(self, symbol: Value) -> int:
        """The symbol and the nonterminals that it can begin with, a bit for each that has a rule."""
        if symbol not in self._left_corners:
            reached, waiting = {symbol}, [symbol]
            while waiting:
                new = self._firsts.get(waiting.pop(), set()) - reached
                reached |= new
                waiting += new
            self._left_corners[symbol] = sum(self._bits.get(corner, 0) for corner in reached)
        return self._left_corners[symbol]

    def _before(self, state: Value, symbol: Value) -> list[int]:
        """The rules of the state's closure whose dot stands before the symbol or, given `None`, at the end."""
        if not isinstance(state, State):
            return []
        predicted = state.predicted
        added = [number for bit, number in self._beginning_with.get(symbol, ()) if bit & predicted]
        return [*state.moves.get(symbol, ()), *added]

    def lr_start(self) -> list[Fact]:
        return [((self._start,), UNWEIGHTED)]

    def lr_goto(self, state: Value, symbol: Value) -> list[Fact]:
        before = self._before(state, Terminal(str(symbol)) if isinstance(symbol, Word) else symbol)
        return (
            [((State(tuple(sorted(number + 1 for number in before)), self),), UNWEIGHTED)] if before else []
        )

    def lr_reduce(self, state: Value) -> list[Fact]:
        complete = (self.rules[number] for number in self._before(state, None))
        return [((lhs, rhs, rhs[::-1]), UNWEIGHTED) for lhs, rhs, _ in complete if lhs is not None]
