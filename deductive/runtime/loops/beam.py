"""A beam, as runtime/c/loops/beam.h reads it."""

import math
from ctypes import c_int
from functools import cache
from typing import Any

import numpy as np

from deductive.compiler.declined import Declined
from deductive.compiler.kernel.spelling import table_numbers
from deductive.compiler.loops.beams import whole_of
from deductive.runtime.loops.filling import Filling
from deductive.runtime.loops.prepared import Work
from deductive.runtime.native.declarations import c, elements
from deductive.runtime.search import tie_rank
from deductive.runtime.session import Session
from deductive.semirings.standard import LOG_OF_ZERO


def describe_beam(session: Session, work: Work, leader: Filling | None) -> Any:
    """A `beam_t`. With a `leader`, it keeps the items that those tables have kept."""
    search, plan, rules = session.search, work.prepared.code.plan, work.prepared.rules
    if rules and search.sums and not leader:
        scores = [rules.factors.scores("inside"), *(facts.scores for facts in work.facts.values())]
        if any(own.min(initial=0) < LOG_OF_ZERO / 2 for own in scores):
            raise Declined("a beam may keep an item of weight zero, which sums leave out")
    contests = (c.contest_t * len(plan.system.tables))()
    for name, number in table_numbers(plan).items():
        if plan.system.tables[name].kind != "kept":
            continue
        if leader:
            contests[number].leader = leader.cells(number)
        else:
            ranks = session.once((rules, name), lambda: _ranks(session, work, whole_of(name)))  # noqa: B023
            contests[number].ranks = elements(ranks, c_int)
    log_share, size = math.log(search.beam) if search.beam else -math.inf, search.beam_size or math.inf
    beam = c.beam_t(contests=contests, log_share=log_share, size=int(min(size, 1 << 30)))
    if leader:
        beam.leader, beam.leader_doubles = leader, leader.kernel.library.loops_doubles()
        beam.leader_zero = -math.inf if leader.numbers == "BEST" else 0.0
    return beam


def _ranks(session: Session, work: Work, table: str) -> Any:
    """Of the table's signatures, in the order in which they win a tie."""
    rules, decode = work.prepared.rules, cache(session.pool.decode)
    assert rules
    every = np.arange(rules.signature_count(table))
    if not session.search.beam_size:
        return every.astype(np.intc)
    symbols = rules.outline.split.columns[rules.outline.system.tables[table].relation]
    columns = [rules.symbols(table, every, place).tolist() for place in range(len(symbols))]
    keys = [tie_rank(map(decode, row)) for row in zip(*columns, strict=True)]
    return np.argsort(sorted(range(len(keys)), key=keys.__getitem__)).astype(np.intc)
