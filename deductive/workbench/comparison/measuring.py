"""One sentence under each configuration."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from attrs import evolve

from deductive.basics.errors import CycleError, DeductiveError, LimitError, warn
from deductive.parsing.parser import Parser, settings_of
from deductive.parsing.result import Result, bound_of, origin_of, trees_if_any
from deductive.semirings import Viterbi
from deductive.trees.tree import Tree
from deductive.workbench.comparison.census import census
from deductive.workbench.comparison.configurations import Configuration
from deductive.workbench.comparison.judging import Judge
from deductive.workbench.comparison.rows import Row
from deductive.workbench.comparison.timing import warm_time

#: To count by rule takes the agenda's chart. Unasked, that is derived if the parsers make this few inferences in all.
FEW_INFERENCES = 250_000
#: A parse that takes this long is timed once, unless it is the parser's first.
_LONG_SECONDS = 1.0


class Measurer:
    """With `by_rule`, each chart is counted by rule.

    A time includes that of finding the tree if `times_trees` says so, or if the parser has a decoder.
    """

    def __init__(
        self, configurations: Sequence[Configuration], by_rule: bool = False, times_trees: bool = False
    ) -> None:
        self.configurations, self._by_rule, self._times_trees = configurations, by_rule, times_trees
        self._judge = Judge(configurations)
        self._warm: set[tuple[int, str]] = set()

    def __call__(self, tokens: Sequence[str], tags: Sequence[str] | None = None) -> list[Row]:
        rows = [self._row(configuration, tokens, tags) for configuration in self.configurations]
        if self._by_rule or sum(row.inferences or 0 for row in rows) <= FEW_INFERENCES:
            rows = [
                row if row.items is None else _counted_by_rule(row, configuration.parser, tokens)
                for row, configuration in zip(rows, self.configurations, strict=True)
            ]
        return self._judge(rows)

    def crashed(self, tokens: Sequence[str], error: DeductiveError) -> list[Row]:
        return [
            Row(name, spec, " ".join(tokens), len(tokens), error=error.message)
            for name, spec, _ in self.configurations
        ]

    def _row(self, configuration: Configuration, tokens: Sequence[str], tags: Sequence[str] | None) -> Row:
        name, spec, parser = configuration
        row, began = Row(name, spec, " ".join(tokens), len(tokens), tags), time.process_time()

        times_tree = self._times_trees or settings_of(parser).decode != "best"

        def parse() -> Result:
            result = parser.parse(tokens, tags)
            if times_tree:
                _tree(result, parser)
            return result

        has_run = (os.getpid(), name) in self._warm
        try:
            result, seconds = warm_time(parse, lambda first: has_run and first.seconds > _LONG_SECONDS)
        except (LimitError, MemoryError) as error:
            return evolve(row, error=_limit(error), seconds=time.process_time() - began)
        self._warm.add((os.getpid(), name))
        found: dict[str, Any] = {"value": result.value, "log_value": result.log_value}
        zero = parser.semiring.report(parser.semiring.zero)
        found["parsed"] = result.log_value is not None or bool(result.value != zero)
        # To tell whether estimates were optimistic takes another parse, which may meet a limit.
        found |= {"exact": False, "bound": "perhaps "}
        with suppress(LimitError):
            found |= {"exact": result.exact, "bound": bound_of(result)}
        with _questioning(result, name):
            found["tree"] = _tree(result, parser)
            found["best_log_weight"] = _best_log_weight(result, parser)
            found["items"], found["inferences"] = stats = result.stats
            found |= {"popped": stats.popped, "schedule": stats.schedule, "reason": stats.reason}
        return evolve(row, seconds=seconds, unknown_words=result.unknown_words, **found)


def _tree(result: Result, parser: Parser) -> Tree | None:
    with suppress(CycleError):
        return result.tree if parser.program.builds_trees else None
    return None


def _best_log_weight(result: Result, parser: Parser) -> float | None:
    if type(parser.semiring) is Viterbi:
        return result.log_value
    with suppress(CycleError):
        return next((tree.log_weight for tree in trees_if_any(result, 1)), None)
    return None


def _counted_by_rule(row: Row, parser: Parser, tokens: Sequence[str]) -> Row:
    with suppress(LimitError), _questioning(result := parser.parse(tokens, row.tags), row.name):
        useful, rules = census(origin_of(result).chart())
        return evolve(row, useful_items=useful, rules=rules)
    return row


@contextmanager
def _questioning(result: Result, name: str) -> Iterator[None]:
    """Questions about a parse have a timeout of their own. A limit ends them with a warning."""
    origin = origin_of(result)
    with origin.timed(origin.settings.timeout):
        try:
            yield
        except (LimitError, MemoryError) as error:
            warn(
                f"{name} parsed a sentence of {len(result.tokens)} words, but counting its work {_limit(error)}"
            )
        finally:
            # The other parsers need the memory.
            origin.release()


def _limit(error: LimitError | MemoryError) -> str:
    return error.message if isinstance(error, LimitError) else "stopped at the limit of memory"
