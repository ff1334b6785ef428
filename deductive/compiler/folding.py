"""The pass that takes a sum out of a rule before the rule is grounded (the hook trick; Eisner and Blatz 2007).

    lexical(A, W), word(V, I, K) --- span(A, I, K)        lexical(A, W) --- sum0(A)
                                                          word(V, I, K) --- sum1(I, K)
                                                          sum0(A), sum1(I, K) --- span(A, I, K)

A variable that only one antecedent uses is summed out, so that it does not multiply the ground rules. Two antecedents
are taken together where that leaves fewer positions in each rule. The spec's rules keep their numbers, and the new
ones follow them. Values and trees are the same, though a tie may break another way.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations, count
from typing import NamedTuple

from attrs import evolve

from deductive.compiler.positions import degree, position_variables, positions
from deductive.compiler.staging import sentence_relations
from deductive.language.binding import linked, unbound
from deductive.language.syntax import (
    SUMMED,
    Atom,
    Column,
    Pattern,
    Program,
    Relation,
    Rule,
    Variable,
    atoms,
    rewrite,
    variables,
    written_name,
)


class _Fold(NamedTuple):
    """`inner` concludes the sum, which `outer` reads in place of some antecedents."""

    relation: Relation
    inner: Rule
    outer: Rule


def fold(program: Program) -> Program:
    if any(relation.given is not None and relation.kind != "hook" for relation in program.relations.values()):
        return program
    rules, numbers = list(program.rules), count()
    for at, rule in enumerate(rules):
        while best := _Folder(program, rule, f"{written_name(rule.name)}{SUMMED}{next(numbers)}").best():
            program = evolve(program, relations=program.relations | {best.relation.name: best.relation})
            rules[at] = rule = best.outer
            rules.append(best.inner)
            program = evolve(program, rules=tuple(rules))
    return program


def keeping(atom: Atom, kept: Iterable[Variable], stem: str) -> Atom:
    """The atom with a blank for each of its other variables."""
    blanks = {
        variable: Variable(f"_#{stem}{variable.name}") for variable in set(variables(atom)).difference(kept)
    }
    return evolve(atom, arguments=tuple(rewrite(argument, blanks.get) for argument in atom.arguments))  # type: ignore[arg-type]


class _Folder:
    def __init__(self, program: Program, rule: Rule, name: str) -> None:
        self._program, self._rule, self._name = program, rule, name
        self._places, self._passing = position_variables(rule, program), sentence_relations(program)

    def best(self) -> _Fold | None:
        if not self._places:
            return None
        places = range(len(self._rule.antecedents))
        folds = [
            found for size in (1, 2) for group in combinations(places, size) for found in self._folds(group)
        ]
        # A sum with more positions than any item would take more memory than the spec's bound says.
        widest = max(
            len(relation.positions)
            for relation in self._program.relations.values()
            if relation.kind == "item"
        )
        narrow = [fold for fold in folds if len(fold.relation.positions) <= widest]
        lower = [fold for fold in narrow if self._degrees(fold)[0] < degree(self._rule, self._program)]
        return next(filter(self._saves_ground_rules, folds), None) or min(
            lower, key=self._degrees, default=None
        )

    def _degrees(self, found: _Fold) -> list[int]:
        program = evolve(self._program, relations=self._program.relations | {self._name: found.relation})
        return sorted((degree(found.inner, program), degree(found.outer, program)), reverse=True)

    def _saves_ground_rules(self, found: _Fold) -> bool:
        """Whether it sums over symbols of one antecedent, which the rest of the rule would multiply."""
        atom, *others = found.inner.antecedents
        summed = set(variables(atom)) - set(variables(found.inner.consequent))
        relation = self._program.relations[atom.relation]
        if (
            others
            or summed & self._places
            or (atom.relation in self._passing and not self._bears_trees(atom))
        ):
            return False
        rest = [atom for atom in atoms(found.outer.body) if atom.relation != self._name]
        has_others = bool(set(variables(*rest)) - set(variables(atom)) - self._places)
        is_joined = len(relation.positions) == 2 and any(positions(self._program, part) for part in rest)
        return has_others or is_joined or (bool(rest) and atom.relation not in self._passing)

    def _bears_trees(self, atom: Atom) -> bool:
        return atom.relation == "word" or self._program.relations[atom.relation].kind == "item"

    def _folds(self, group: tuple[int, ...]) -> Iterator[_Fold]:
        rule, relations = self._rule, self._program.relations
        taken = tuple(rule.antecedents[at] for at in group)
        rest = [atom for at, atom in enumerate(rule.antecedents) if at not in group]
        if any(relations[atom.relation].given is not None for atom in taken) or not self._keeps_order(group):
            return
        inner, outer = set(variables(*taken)), set(variables(*rest, *rule.results))
        instance, movable = inner | outer, []
        for tied in linked(rule.conditions, instance):
            if inner.issuperset(own := instance.intersection(variables(*tied))) and not unbound(
                taken + tied, (), relations
            ):
                movable.append(tied)
            else:
                outer |= own
        if not (summed := inner - outer):
            return
        moved = tuple(part for tied in movable if summed.intersection(variables(*tied)) for part in tied)
        # A lone item keeps its positions as they are written, so that a span stays a span.
        written = positions(self._program, taken[0]) if len(taken) == 1 and not summed & self._places else []
        shared = [variable for variable in variables(*taken) if variable in outer and variable not in written]
        shared.sort(key=self._places.__contains__)
        arguments: list[Pattern] = [*shared, *written]
        columns = (
            Column(f"X{at}", "position" if argument in self._places or argument in written else "term")
            for at, argument in enumerate(arguments)
        )
        total = Atom(self._name, tuple(arguments))
        first = min(group, key=lambda at: not self._bears_trees(rule.antecedents[at]))
        antecedents = (
            total if at == first else atom
            for at, atom in enumerate(rule.antecedents)
            if at == first or at not in group
        )
        kept = tuple(condition for condition in rule.conditions if condition not in moved)
        guards = self._guards([*rest, *atoms(kept)], shared) if len(taken) > 1 else ()
        is_axiom = not any(relations[atom.relation].kind == "item" for atom in atoms(taken + moved + guards))
        yield _Fold(
            Relation(self._name, tuple(columns), "item"),
            Rule(self._name, taken, moved + guards, total, axiom=is_axiom),
            evolve(rule, antecedents=tuple(antecedents), conditions=kept, axiom=False),
        )

    def _keeps_order(self, group: tuple[int, ...]) -> bool:
        """Whether the trees, and the antecedents of any one relation, still come in their written order."""
        taken = [self._rule.antecedents[at] for at in group]
        between = self._rule.antecedents[group[0] + 1 : group[-1]]
        return not any(
            (atom.relation in (part.relation for part in taken) and not self._bears_trees(atom))
            or all(map(self._bears_trees, (atom, *taken)))
            for atom in between
        )

    def _guards(self, others: list[Atom], shared: list[Variable]) -> tuple[Atom, ...]:
        """Without these, a sum over two items would pair each symbol of one with each of the other."""
        symbols = set(shared) - self._places
        return tuple(
            keeping(atom, symbols, self._name)
            for atom in others
            if atom.relation not in self._passing
            and self._program.relations[atom.relation].given is None
            and len(symbols.intersection(variables(atom))) > 1
        )
