"""Sums over a corpus, kept as its sentences go by."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from attrs import Factory, define, frozen

from deductive.learning.scoring import Score
from deductive.workbench.comparison.bootstrap import Brackets
from deductive.workbench.comparison.census import RuleWork
from deductive.workbench.comparison.growth import Growth
from deductive.workbench.comparison.rows import Row


@frozen
class Totals:
    """One configuration's. What is not known is `None`.

    The work is summed over the `sentences` that all the configurations finished, so that it can be compared. The
    other figures are over the whole corpus. `failures` have no parse, or met a limit.
    """

    sentences: int
    items: int | None
    inferences: int | None
    popped: int | None
    seconds: float | None
    useful_items: int | None
    rules: Mapping[str, RuleWork]
    f1: float | None
    search_errors: int | None
    failures: int
    exact: bool


@define
class Outcomes:
    """What became of one configuration's sentences."""

    failures: int = 0
    search_errors: int | None = None
    exact: bool = True
    #: Whether a value was ever set against another parser's.
    is_checked: bool = False
    errors: int = 0
    first_error: str | None = None
    score: Score | None = None
    #: The two numbers of `Brackets` for each sentence. Nothing else that is kept grows with the corpus.
    brackets: "array[int]" = Factory(lambda: array("i"))
    inferences: Growth = Factory(Growth)
    seconds: Growth = Factory(Growth)

    def add(self, row: Row) -> None:
        self.failures += bool(row.error) or not row.parsed
        self.exact &= row.exact
        self.is_checked |= row.disputed is not None
        self.errors += bool(row.error)
        self.first_error = self.first_error or row.error
        if row.search_error is not None:
            self.search_errors = (self.search_errors or 0) + row.search_error
        if score := row.score:
            self.score = (self.score or Score()) + score
            self.brackets.extend([2 * score.matched_brackets, score.gold_brackets + score.predicted_brackets])
        # An unknown word cuts the work short.
        if row.items is not None and not row.unknown_words:
            self.inferences.add(row.length, row.inferences)
            self.seconds.add(row.length, row.seconds)

    def paired_with(self, other: "Outcomes") -> Counter[tuple[Brackets, Brackets]]:
        ours, theirs = (zip(own.brackets[::2], own.brackets[1::2], strict=True) for own in (self, other))
        return Counter(zip(ours, theirs, strict=True))


@define
class _Work:
    """`useful_items` is `None` once a sentence was not counted by rule, since a part would mislead."""

    sentences: int = 0
    items: int = 0
    inferences: int = 0
    popped: int = 0
    seconds: float = 0.0
    useful_items: int | None = 0
    rules: dict[str, RuleWork] = Factory(dict)

    def add(self, row: Row) -> None:
        self.sentences += 1
        self.items += row.items or 0
        self.inferences += row.inferences or 0
        self.popped += row.popped or 0
        self.seconds += row.seconds
        if self.useful_items is None or row.useful_items is None:
            self.useful_items, self.rules = None, {}
            return
        self.useful_items += row.useful_items
        for name, work in row.rules.items():
            self.rules[name] = RuleWork(*map(sum, zip(self.rules.get(name, RuleWork()), work, strict=True)))


class Tally:
    def __init__(self, names: Sequence[str]) -> None:
        self.sentences = 0
        self.outcomes = {name: Outcomes() for name in names}
        #: The configurations that have finished any sentence, and their work on those that all of them finished.
        self._finishers: set[str] = set()
        self._work: dict[str, _Work] = {}

    def add(self, rows: Sequence[Row]) -> None:
        self.sentences += 1
        for row in rows:
            self.outcomes[row.name].add(row)
        finished = {row.name: row for row in rows if row.items is not None}
        if not finished.keys() <= self._finishers:
            # One of them finished none of the earlier sentences.
            self._finishers |= finished.keys()
            self._work = defaultdict(_Work)
        if finished.keys() == self._finishers:
            for name, row in finished.items():
                self._work[name].add(row)

    def totals(self, name: str) -> Totals:
        outcomes, work = self.outcomes[name], self._work.get(name)
        return Totals(
            sentences=work.sentences if work else 0,
            items=work.items if work else None,
            inferences=work.inferences if work else None,
            popped=work.popped if work else None,
            seconds=work.seconds if work else None,
            useful_items=work.useful_items if work else None,
            rules=dict(work.rules) if work else {},
            f1=outcomes.score.f1 if outcomes.score else None,
            search_errors=outcomes.search_errors,
            failures=outcomes.failures,
            exact=outcomes.exact,
        )
