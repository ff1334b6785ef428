"""The edges of the loops' forest, in the spec's own terms."""

from collections.abc import Iterator
from typing import Any

from deductive.basics.terms import Term
from deductive.compiler.loops.joins import SYMBOL, Structured, column
from deductive.forest.steps import Step, lasting_steps
from deductive.language.syntax import Constant, Relation
from deductive.runtime.loops.bindings import Bindings, Bound, term_of
from deductive.runtime.loops.filling import Filling
from deductive.runtime.records import LEAF_RULE, ROOT, Choice, Edge, Records
from deductive.runtime.session import Session

_ONLY_SYMBOL = Structured(SYMBOL, (Constant(0),))


class LoopEdges:
    def __init__(self, session: Session, filling: Filling) -> None:
        self._filling, self.forest = filling, filling.forest()
        self._session, self._work, self._bindings = (
            session,
            filling.work,
            Bindings(filling.kernel, self.forest),
        )
        self._rules = filling.work.prepared.rules

    def labelled(self, records: Records) -> Records:
        """With the pool's code for each label, in place of the edge's origin."""
        rules, at = self._work.prepared.program.rules, 0
        while at < len(records):
            if records[at] <= LEAF_RULE or (records[at] >= 0 and rules[records[at]].builds):
                records[at + 1] = self._label(self._bindings.of(records[at + 1]))
            at += 3 + records[at + 2]
        return records

    def _label(self, bound: Bound) -> int:
        pool, ground, label = self._session.pool, bound.join.ground, bound.join.label
        if ground and ground.facts:
            return int(self._work.facts[ground.facts].codes[bound.ground_rule, 0])
        assert label is not None
        symbols: Any = ()
        if ground and self._rules and (built := self._rules.outline.split.parts[bound.join.part].built):
            code = int(self._rules.joins[ground.number].labels[bound.ground_rule])
            if label == _ONLY_SYMBOL:
                return code
            symbols = [pool.decode(code)] if len(built) == 1 else pool.decode(code)
        return pool.encode(term_of(label, bound.values, symbols, self._constant))

    def _constant(self, value: Any) -> Any:
        return self._session.pool.decode(self._session.pool.encode_loosely(value))

    def _antecedents(self, bound: Bound) -> tuple[Term, ...]:
        ground, decode = bound.join.ground, self._session.pool.decode
        codes = (
            self._rules.joins[ground.number].symbols[bound.ground_rule].tolist()
            if ground and self._rules
            else []
        )
        symbols = list(map(decode, codes))
        return tuple(
            term_of(antecedent, bound.values, symbols, self._constant)
            for antecedent in bound.join.antecedents
        )

    def head(self, origin: int) -> tuple[Relation, dict[int, Any]]:
        """The relation of the item that an edge concludes, and its fields that are positions, by their columns."""
        bound, prepared = self._bindings.of(origin), self._work.prepared
        table = prepared.code.plan.system.tables[bound.join.head.source]
        relation = prepared.program.relations[table.relation]
        indices = {
            column(at): term_of(index, bound.values) for at, index in enumerate(bound.join.head.indices)
        }
        symbols = self._rules.outline.split.columns[table.relation] if self._rules else ()
        others = (at for at in range(len(relation.columns)) if at not in symbols)
        fields = dict(zip(others, table.pattern, strict=True))
        return relation, {at: term_of(fields[at], indices) for at in relation.positions}

    def goals(self) -> list[tuple[Term, Edge]]:
        return [
            (self._antecedents(self._bindings.of(edge.origin))[0], edge) for edge in self.forest.choices(ROOT)
        ]

    def count_below(self, goal: int) -> int | float:
        """On a forest of its own, since an endless count spends one."""
        forest = self._filling.forest()
        return forest.count(forest.choices(ROOT)[goal].tails[0])

    def steps(self) -> list[Step]:
        """An edge does not know its own item, so they are found from the root down."""
        best, backwards = self.forest.best(), list[Step]()
        pending: list[tuple[Choice, Term] | list[Step]] = [
            (
                choice,
                Term(
                    "",
                ),
            )
            for choice in best[-1:]
        ]
        while pending:
            if isinstance(top := pending.pop(), list):
                backwards += reversed(top)
                continue
            choice, item = top
            bound = self._bindings.of(choice.origin)
            if not (bound.join.ground and bound.join.ground.facts):
                antecedents = self._antecedents(bound)
                if choice.rule >= 0:
                    backwards.append(
                        Step(self._work.prepared.program.rules[choice.rule].name, item, antecedents)
                    )
                pending += self._below(bound, antecedents, (best[child] for child in choice.children))
        return backwards[::-1]

    def _below(
        self, bound: Bound, antecedents: tuple[Term, ...], children: Iterator[Choice]
    ) -> Iterator[tuple[Choice, Term] | list[Step]]:
        ground, rules = bound.join.ground, self._rules
        tables = {table.relation for table in self._work.prepared.code.plan.system.tables.values()}
        nodes = iter(
            rules.joins[ground.number].lasting[bound.ground_rule].tolist() if ground and rules else ()
        )
        for term in antecedents:
            if term.functor in tables:
                yield next(children), term
            elif rules and term.functor in rules.outline.split.lasting:
                yield lasting_steps(rules.erased.chart, self._session.settled, next(nodes))
