"""Compile the printed plan, and run it."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from deductive.basics.collector import collector_paused
from deductive.compiler.agenda.print_python import print_python
from deductive.runtime.backend import Backend
from deductive.runtime.python.chart import PythonChart
from deductive.runtime.questions import Input, Rows


@lru_cache(maxsize=64)
def _compiled(source: str) -> Callable[..., Any]:
    namespace: dict[str, Any] = {}
    exec(compile(source, "<plan>", "exec"), namespace)
    procedures: Callable[..., Any] = namespace["procedures"]
    return procedures


class PythonBackend(Backend):
    default_max_items = 3_000_000
    base: PythonChart

    def set_up(self, facts: Mapping[str, Rows]) -> PythonChart:
        self.procedures = _compiled(print_python(self.plan))
        self.base = self._run(PythonChart(self, self.procedures, None, self.max_items), facts, first=False)
        return self.base

    def derive(self, given: Input, max_items: int, first: bool, keep: str = "all") -> PythonChart:
        chart, beam = PythonChart(self, self.procedures, self.base, max_items), given.guides.beam
        return self._run(chart, self.facts_of(given), first, beam and beam(chart))

    def _run(
        self,
        chart: PythonChart,
        facts: Mapping[str, Rows],
        first: bool,
        refill: Callable[[], bool] | None = None,
    ) -> PythonChart:
        with collector_paused():
            for relation, rows in facts.items():
                chart.add_facts(self.plan.number(relation), rows)
            chart.run(first, refill)
        return chart
