"""All that is asked about one input, as plain data. A format then only spells it out."""

import copy
import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from deductive.basics.errors import CycleError, DeductiveError, InputError, LimitError, warn
from deductive.basics.terms import Value
from deductive.forest.steps import Step
from deductive.parsing.result import Result, bound_of, origin_of
from deductive.parsing.stats import Stats
from deductive.semirings import Counting
from deductive.trees.node import fold
from deductive.trees.tree import Tree

if TYPE_CHECKING:
    from deductive.workbench.layout.tables import Table
    from deductive.workbench.views.chart import FilledChart

#: Trees or samples of one sentence. All of them are in memory before the first is written.
MOST_TREES = 200_000
#: In all the trees of one sentence. Empty rules can make even one tree exponentially large.
MOST_NODES = 20_000_000


class Wishes(NamedTuple):
    """`trees` is `None` for all. With `sample`, they are drawn at random."""

    trees: int | None = 1
    sample: bool = False
    seed: int | None = None
    posteriors: float | None = None
    derivation: bool = False
    stats: bool = False
    timeout: float | None = None


class Answer:
    """What was not asked for, or not reached before a limit, keeps its default."""

    value: Any = None
    log_value: float | None = None
    #: What the value is if it is not exact, such as "at least ".
    bound = ""
    parsed = False
    seconds = 0.0
    error: DeductiveError | None = None
    gist: str | None = None
    stats: Stats | None = None
    #: For each node: its label, start, end, gaps and posterior.
    posteriors: list[tuple[Value, int, int, list[tuple[int, int]], float]] | None = None
    derivation: list[Step] | None = None
    goals: list[tuple[str, Any, float | None]] | None = None
    #: The chart, the derivation or the search, as it is to be drawn.
    view: "FilledChart | Table | None" = None

    def __init__(self, sentence: str, ordinal: int = 1) -> None:
        self.sentence, self.ordinal = sentence, ordinal
        self.tokens: list[str] = []
        self.unknown_words: list[str] = []
        self.trees: list[Tree] = []


def tree_count(text: str | None) -> int | None:
    """`--trees` as a number, or `None` for all."""
    if text is None or (text.isascii() and text.isdigit() and len(text) < 100):
        return int(text or 1)
    if text != "all":
        raise InputError(f"--trees takes a number from 0 up, or `all`, not `{text}`")
    return None


def decoder(decode: str | None, wishes: Wishes) -> str | None:
    """`--decode` as `Parser` takes it."""
    if not wishes.sample and wishes.trees in (0, 1):
        return decode
    if decode not in (None, "best"):
        raise InputError(f"--decode {decode} chooses one tree, so it does not go with --trees or --sample")
    return "best"


@contextmanager
def limited(answer: Answer) -> Iterator[None]:
    """A limit is the answer's error, and the run goes on."""
    began = time.monotonic()
    try:
        yield
    except (LimitError, MemoryError) as error:
        known = error if isinstance(error, LimitError) else LimitError("stopped at the limit of memory")
        # The place in the message is left for the sentence's own.
        rule = f"The rule is at {known.location.path}:{known.location.line}." if known.location else None
        answer.error = LimitError(known.message, hint="\n".join(filter(None, [rule, known.hint])) or None)
        answer.trees, answer.seconds = [], time.monotonic() - began


def read_out(result: Result, wishes: Wishes, nothing: Any, answer: Answer) -> None:
    """Fill the answer in. `nothing` is the value of no parse. The timeout begins anew for this."""
    answer.value, answer.log_value, answer.bound = result.value, result.log_value, bound_of(result)
    answer.tokens, answer.unknown_words = result.tokens, result.unknown_words
    origin = origin_of(result)
    with origin.timed(wishes.timeout) as clock:
        # A parse of weight zero is still a parse.
        answer.parsed = result.log_value is not None or result.value != nothing or origin.holds()
        if wishes.posteriors is not None:
            spans = [
                (label, start, end, list(zip(inner[::2], inner[1::2], strict=True)), share)
                for (label, start, *inner, end), share in result.posteriors(wishes.posteriors).items()
            ]
            answer.posteriors = sorted(spans, key=lambda span: (span[1], -span[2], str(span[0]), span[3]))
        if wishes.derivation:
            answer.derivation = _derivation(result) if answer.parsed else []
        if answer.parsed and wishes.trees != 0 and origin.settings.program.builds_trees:
            count = wishes.trees
            if count is None or count > MOST_TREES:
                count = _at_most(origin.value(Counting())[0])
            trees = result.sample(count, wishes.seed) if wishes.sample else result.trees(count)
            if origin.settings.decode != "best":
                trees = filter(None, [result.tree])
            answer.trees = list(_within_limits(trees, clock.poll))
        if wishes.stats:
            answer.stats = copy.copy(result.stats)  # A copy is counted, and holds no chart.
        answer.seconds = result.seconds + clock.elapsed


def _within_limits(trees: Iterable[Tree], poll: Callable[[], None]) -> Iterator[Tree]:
    nodes = 0
    for tree in trees:
        poll()
        nodes += fold(tree, lambda _, sizes: 1 + sum(sizes), lambda _: 1)
        if nodes > MOST_NODES:
            raise LimitError(
                f"the trees have more than {MOST_NODES:,} nodes", hint="Ask for fewer with --trees."
            )
        yield tree


def _derivation(result: Result) -> list[Step]:
    try:
        return result.derivation()
    except CycleError as error:
        warn(f"no derivation is shown, since none is best: {error.message}")
        return []


def _at_most(count: int | float) -> int:
    if count > MOST_TREES:
        many = "endlessly many" if count == math.inf else f"{count:,}" if count < 10**30 else "very many"
        hint = "Give --trees a number. From Python, `result.trees()` has no limit."
        raise LimitError(f"there are {many} trees, and at most {MOST_TREES:,} are shown", hint=hint)
    return int(count)
