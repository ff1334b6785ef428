"""Build the printed plan, and run it."""

import ctypes
import math
from collections.abc import Callable, Mapping

from deductive.basics.collector import collector_paused
from deductive.basics.errors import LimitError
from deductive.compiler.declined import Declined
from deductive.runtime.backend import Backend
from deductive.runtime.native.cache import load_library
from deductive.runtime.native.chart import Ended, NativeChart
from deductive.runtime.native.declarations import c
from deductive.runtime.native.library import memory_advice, new_host
from deductive.runtime.native.pool import NativePool
from deductive.runtime.plans import source_of
from deductive.runtime.questions import Input, Rows
from deductive.semirings.standard import score

_KEEP = {"all": c.KEEP_ALL, "best": c.KEEP_BEST, "none": c.KEEP_NONE}


class NativeBackend(Backend):
    default_max_items = 10_000_000
    #: Answers cost Python's memory too, which the runtime cannot see.
    most_remembered = 5_000_000
    #: A limit on a chart's bytes, in place of the usual one.
    memory: int | None = None
    pool: NativePool
    base: NativeChart

    def set_up(self, facts: Mapping[str, Rows]) -> NativeChart:
        self._rules = load_library(source_of(self.plan), ("-O2",)).agenda_rules()
        self._constants = (ctypes.c_int * len(self.constants))(*self.constants)
        self._host = new_host(self.clock.poll, self.max_items)
        self._host.memory_limit = self.memory or self._host.memory_limit
        self.base = self._chart(None)
        return self._run(self.base, facts, self.setup_policy, False, c.KEEP_ALL)

    def derive(self, given: Input, max_items: int, first: bool, keep: str = "all") -> NativeChart:
        self._host.item_limit, chart = min(max_items, 1 << 40), self._chart(self.base)
        if given.guides.beam:
            return self._run(
                chart, self.facts_of(given), c.BY_CELLS, False, c.KEEP_ALL, given.guides.beam(chart)
            )
        policy = c.BEST_FIRST if keep == "best" else self.search.number
        return self._run(chart, self.facts_of(given), policy, first, _KEEP[keep])

    def _chart(self, base: NativeChart | None) -> NativeChart:
        scoring = self.search.score if self.search.scoring else score
        return NativeChart(self.plan, self.pool, scoring, self._host, self._rules, self._constants, base)

    def _run(
        self,
        chart: NativeChart,
        facts: Mapping[str, Rows],
        policy: int,
        first: bool,
        keep: int,
        refill: Callable[[], bool] | None = None,
    ) -> NativeChart:
        host, message, base, answer = self._host, self._host.message, self.base, self.answer
        most = max(self.most_remembered, self.max_items // 2)

        def ask() -> None:
            relation, width = message[0], message[1]
            rows = answer(relation, message[2 : 2 + width], host.rule)
            if self.remembered > most:
                raise chart.overflow(f"{self.remembered - 1:,} remembered answers")
            if rows and len(rows[0][0]) == width:
                host.number = base.scoring(rows[0][1])
                base.weights.append(rows[0][1])
            else:
                base.add_facts(relation, rows)
                host.number = math.nan

        def prioritize() -> None:
            host.number = refill() if refill else self.priority(chart.term(message[0]), host.number)

        # An error may have left weights without their facts.
        del base.weights[base.view().fact_count :]
        for relation, rows in facts.items():
            chart.add_facts(self.plan.number(relation), rows)
        host.ask, host.prioritize = ask, prioritize
        try:
            with collector_paused():
                status = self.pool.runtime.chart_run(chart.pointer, policy, first, keep)
        except Ended as ended:
            (status,) = ended.args
        except LimitError as error:
            chart.stopped = error.with_traceback(None)
            return chart
        finally:
            # ctypes keeps what a field held until the field gets another object, and None is not one.
            host.ask = host.prioritize = host.poll
        if status == c.NOT_A_NUMBER:
            raise self.not_a_number(host.rule)
        if status == c.IMPROVED_LATE:
            raise Declined("an item improved after it left the agenda")
        if status == c.TOO_MANY_ITEMS and host.item_limit < min(self.max_items, 1 << 40):
            chart.stopped = LimitError(f"a trial run stopped at {host.item_limit:,} items")
        elif status == c.TOO_MANY_ITEMS:
            chart.stopped = chart.overflow(f"{host.item_limit:,} items")
        elif status != c.DONE:
            chart.stopped = chart.overflow("memory", memory_advice(host.memory_limit))
        return chart
