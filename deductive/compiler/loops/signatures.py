"""The pass that turns rules into joins.

An item's signature is what is left of it without its indices. The symbols of facts are gone by now, so the rest
of it is written in the rules. Each such signature gets a table, and a rule gets a join for each choice of them.

    half(left, I, J), half(right, J + 1, K) --- facing(I, K)        facing[I, K] += half#0[I, J] * half#1[J + 1, K]

A column that only ever holds numbers that are written in the rules counts as a symbol.
"""

from collections.abc import Iterator
from itertools import count, product
from typing import TypeAlias

from attrs import evolve

from deductive.compiler.declined import Declined
from deductive.compiler.loops.joins import (
    GOAL,
    MASKS,
    SYMBOL,
    Access,
    Join,
    Structured,
    System,
    Table,
    Value,
    column,
    map_numbers,
)
from deductive.compiler.loops.matching import Case, as_number, compare, evaluate, match
from deductive.compiler.loops.symbols import Split
from deductive.compiler.polyhedra.affine import Affine, variable
from deductive.compiler.polyhedra.polyhedron import Polyhedron
from deductive.language.binding import is_ready
from deductive.language.syntax import (
    Atom,
    Comparison,
    Constant,
    Negation,
    Program,
    Relation,
    Rule,
    Variable,
    atoms,
    variables,
)

MOST_TABLES, MOST_JOINS = 200, 1000

#: A value for each column, with `_INDEX` for each index.
Signature: TypeAlias = tuple[Value, ...]
_INDEX = Affine()


def input_relations(program: Program) -> dict[str, Relation]:
    """Those whose facts an array can give."""
    return {name: relation for name, relation in program.relations.items() if _is_input(relation)}


def _is_input(relation: Relation) -> bool:
    return relation.kind not in ("item", "hook") and relation.name not in MASKS


def split_signatures(split: Split) -> System:
    relations = {name: split.indexed(name) for name in split.relations if name not in split.lasting}
    indexed = {
        (name, place)
        for name, relation in relations.items()
        for place, declared in enumerate(relation.columns)
        if declared.type == "position" or name.startswith("#")
    }
    while True:
        splitter, before = _Splitter(split, indexed), len(indexed)
        joins = splitter.close()
        if len(indexed) == before:
            break
    inputs = {
        name: Table(tuple(declared.type == "position" for declared in relation.columns), relation=name)
        for name, relation in relations.items()
        if _is_input(relation)
    }
    return System(inputs, splitter.tables, tuple(joins), {})


class _Splitter:
    """`indexed` has the columns whose numbers are indices. If it grows, the work has to start again."""

    def __init__(self, split: Split, indexed: set[tuple[str, int]]) -> None:
        self._source, self._indexed = split, indexed
        self._relations = relations = {name: split.indexed(name) for name in split.relations}
        self._names: dict[str, dict[Signature, str]] = {name: {} for name in relations} | {GOAL: {(): GOAL}}
        self.tables = {GOAL: Table((), relation=GOAL)}

    def close(self) -> list[Join]:
        indexed = len(self._indexed)
        while True:
            known, joins = len(self.tables), list[Join]()
            for number, rule in enumerate(part.indexed for part in self._source.parts):
                for join in self._joins(number, rule):
                    joins.append(join)
                    if len(joins) > MOST_JOINS or len(self.tables) > MOST_TABLES:
                        raise Declined.at(rule, "makes too many kinds of item for each to have its own loops")
            if len(self.tables) == known or len(self._indexed) > indexed:
                return joins

    def _joins(self, number: int, rule: Rule) -> Iterator[Join]:
        body, weighed = atoms(rule.body), len(rule.antecedents)
        comparisons = self._in_order(rule)
        for choice in product(*(self._sources(rule, atom) for atom in body)):
            cases, factors, matched, fresh = [Case({}, ())], [], [], count()
            for place, (atom, (signature, source)) in enumerate(zip(body, choice, strict=True)):
                values = _with_unknowns(signature, atom, fresh)
                cases = [after for case in cases for after in match(atom.arguments, values, case)]
                matched.append(values)
                role = "weight" if place < weighed and source not in MASKS else "present"
                factors.append(Access(source, _indices(*values), role))  # type: ignore[arg-type]
            for comparison in comparisons:
                cases = [after for case in cases for after in compare(comparison, case)]
                cases = [case for case in cases if not Polyhedron.of(case.constraints).is_empty]
            for case in cases:
                if not Polyhedron.of(case.constraints).is_empty:
                    for join in self._conclude(number, rule, factors, case):
                        yield evolve(join, antecedents=tuple(self._shown(number, iter(matched)))).solved()

    def _shown(self, number: int, matched: Iterator[tuple[Value, ...]]) -> Iterator[Value]:
        """The antecedents, with their symbols numbered from left to right."""
        split, symbols = self._source, (Structured(SYMBOL, (Constant(at),)) for at in count())
        for atom in split.parts[number].whole.antecedents:
            others = iter(() if atom.relation in split.lasting else next(matched))
            places = range(len(atom.arguments))
            values = [next(symbols if at in split.columns[atom.relation] else others) for at in places]
            yield Structured(atom.relation, tuple(values))

    def _conclude(self, number: int, rule: Rule, factors: list[Access], case: Case) -> Iterator[Join]:
        for negation in rule.conditions:
            if isinstance(negation, Negation):
                signature, indices = self._split(negation.atom, case)
                if table := self._names[negation.atom.relation].get(signature):
                    factors = [*factors, Access(table, indices, "absent")]
        signature, indices = self._split(rule.consequent, case)
        head = Access(self._table(rule.consequent.relation, signature), indices)
        for built, after in evaluate(rule.builds.arguments if rule.builds else (), case):
            label = Structured("", built) if len(built) > 1 else built[0] if built else None
            domain, source = Polyhedron.of(after.constraints), self._source.parts[number].number
            yield Join(source, head, tuple(factors), domain, label, part=number)

    def _sources(self, rule: Rule, atom: Atom) -> list[tuple[Signature, str]]:
        kind = self._relations[atom.relation].kind
        if kind == "hook":
            raise Declined.at(rule, f"calls the hook `{atom.relation}`")
        if kind == "item":
            return list(self._names[atom.relation].items())
        return [((_INDEX,) * len(atom.arguments), atom.relation)]

    def _in_order(self, rule: Rule) -> list[Comparison]:
        bound, ordered = set(variables(*atoms(rule.body))), list[Comparison]()
        waiting = [condition for condition in rule.conditions if isinstance(condition, Comparison)]
        while waiting:
            ordered.append(next(pending for pending in waiting if is_ready(pending, bound, self._relations)))
            waiting.remove(ordered[-1])
            bound.update(variables(ordered[-1]))
        return ordered

    def _split(self, atom: Atom, case: Case) -> tuple[Signature, tuple[Affine, ...]]:
        ((values, _),) = evaluate(atom.arguments, case)
        self._indexed |= {
            (atom.relation, place) for place, value in enumerate(values) if isinstance(value, Affine)
        }
        values = tuple(
            _as_indices(value)
            if (atom.relation, place) in self._indexed or isinstance(value, Structured)
            else value
            for place, value in enumerate(values)
        )
        return tuple(map_numbers(value, lambda _: _INDEX) for value in values), _indices(*values)

    def _table(self, relation: str, signature: Signature) -> str:
        names = self._names[relation]
        if signature not in names:
            names[signature] = f"{relation}#{len(names)}" if names else relation
            columns = zip(self._relations[relation].columns, signature, strict=True)
            positions = [declared.type == "position" for declared, value in columns for _ in _indices(value)]
            places = count()
            pattern = tuple(
                map_numbers(value, lambda _: variable(column(next(places)))) for value in signature
            )
            sparse = bool(self._source.columns[relation])
            self.tables[names[signature]] = Table(
                tuple(positions), relation=relation, sparse=sparse, pattern=pattern
            )
        return names[signature]


def _with_unknowns(signature: Signature, atom: Atom, fresh: Iterator[int]) -> tuple[Value, ...]:
    """An unknown for each index. It takes the name of the variable that the rule has there, if any."""
    return tuple(
        variable(pattern.name)
        if value == _INDEX and isinstance(pattern, Variable)
        else map_numbers(value, lambda _: variable(f"#index{next(fresh)}"))
        for value, pattern in zip(signature, atom.arguments, strict=True)
    )


def _as_indices(value: Value) -> Value:
    if isinstance(value, Structured):
        return Structured(value.functor, tuple(map(_as_indices, value.arguments)))
    return as_number(value) or value


def _indices(*values: Value) -> tuple[Affine, ...]:
    found: list[Affine] = []
    for value in values:
        if isinstance(value, Structured):
            found += _indices(*value.arguments)
        elif isinstance(value, Affine):
            found.append(value)
    return tuple(found)
