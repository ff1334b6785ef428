"""Every local tree that a grammar, as written, has over a sentence: each rule is tried on each split of each span."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

from deductive.basics.errors import LimitError
from deductive.basics.terms import Terminal
from deductive.grammars.grammar import Grammar
from deductive.workbench.reference.grammar_kinds import kind_of

MOST_CATEGORIES = 200


class Phrase(NamedTuple):
    category: Any
    start: int
    end: int


class LocalTree(NamedTuple):
    """One way to make a phrase. A child is a phrase or a word."""

    rule: Any
    weight: float
    children: tuple[Phrase | str, ...]

    @property
    def phrases(self) -> list[Phrase]:
        return [child for child in self.children if isinstance(child, Phrase)]


#: The phrase above the roots. Each of its local trees has one root as its child.
TOP = Phrase(None, -1, -1)


class _Table:
    """The local trees found so far. With `open_ended`, any word leads from the last position to itself."""

    def __init__(self, grammar: Grammar, tokens: Sequence[str], open_ended: bool, effort: float) -> None:
        self.kind, self._tokens, self._open_ended, self._effort = kind_of(grammar), tokens, open_ended, effort
        self._weighted = grammar.weighted
        self._rules = [(rule, self.kind.right_side(rule)) for rule in self.kind.rules]
        self.ways: dict[Phrase, dict[Hashable, LocalTree]] = {}
        # By name and start. Each is also under `None`, and one whose name is still a variable is under `()`.
        self._filed: dict[tuple[Hashable, int], list[Phrase]] = {}

    def fill(self, start: int, end: int) -> None:
        """Go round until no category is new, since one may be made of another over the same words."""
        while not self.ways.keys() >= (found := self._local_trees(start, end)).keys():
            if len(found) > MOST_CATEGORIES:
                raise LimitError(f"brute force found over {MOST_CATEGORIES} categories for one span")
            for phrase in (phrase for phrase in found if phrase not in self.ways):
                name = self.kind.name(phrase.category)
                for key in (None, () if name is None else name):
                    self._filed.setdefault((key, start), []).append(phrase)
            self.ways |= found
        self.ways |= found

    def _local_trees(self, start: int, end: int) -> dict[Phrase, dict[Hashable, LocalTree]]:
        found: dict[Phrase, dict[Hashable, LocalTree]] = {}
        for rule, symbols in self._rules:
            for children in self._splits(symbols, start, end):
                if made := self.kind.apply(
                    rule, tuple(c.category for c in children if isinstance(c, Phrase))
                ):
                    known, key = found.setdefault(Phrase(made[0], start, end), {}), (made[1], children)
                    # Two rules that make the very same local tree make it once, and their weights add.
                    twins = known[key].weight if key in known and self._weighted else 0.0
                    known[key] = LocalTree(rule, rule.weight + twins, children)
        return found

    def _splits(self, symbols: Sequence[Any], start: int, end: int) -> list[tuple[Phrase | str, ...]]:
        last, filed = len(self._tokens), self._filed
        partial: list[tuple[int, tuple[Phrase | str, ...]]] = [(start, ())]
        for symbol in symbols:
            if isinstance(symbol, Terminal):
                partial = [
                    (min(at + 1, last), (*before, symbol.word))
                    for at, before in partial
                    if (self._tokens[at] == symbol.word if at < end else self._open_ended and at == last)
                ]
            else:
                partial = [
                    (phrase.end, (*before, phrase))
                    for at, before in partial
                    for key in ((None,) if symbol is None else (symbol, ()))
                    for phrase in filed.get((key, at), ())
                    if phrase.end <= end
                ]
            if not partial:
                return []
            self._effort -= len(partial)
            if self._effort < 0:
                raise LimitError("the sentence has too many splits for brute force")
        return [children for at, children in partial if at == end]


def expand(
    grammar: Grammar, tokens: Sequence[str], open_ended: bool, effort: float
) -> dict[Phrase, list[LocalTree]]:
    """The phrases that lie on a parse. Raises `LimitError` after `effort` partial splits."""
    table, last = _Table(grammar, tokens, open_ended, effort), len(tokens)
    for width in range(last + 1):
        for start in range(last + 1 - width):
            table.fill(start, start + width)
    roots = [(p, table.kind.root_weight(p.category)) for p in table.ways if (p.start, p.end) == (0, last)]
    tops = [LocalTree(None, weight, (root,)) for root, weight in roots if weight is not None]
    return on_parses({TOP: tops, **{phrase: list(own.values()) for phrase, own in table.ways.items()}})


def on_parses(ways: dict[Phrase, list[LocalTree]]) -> dict[Phrase, list[LocalTree]]:
    useful = {TOP: ways[TOP]}
    pending = [TOP]
    while pending:
        for child in (child for way in useful[pending.pop()] for child in way.phrases):
            if child not in useful:
                useful[child] = ways[child]
                pending.append(child)
    return useful
