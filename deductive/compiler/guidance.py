"""The rules that a search adds to a spec. They read facts that `deductive/search` finds for each sentence.

    coarse:   span(A, I, K) is concluded only    if #coarser(A, 0, A'), #plausible_span(A', I, K)
    A*:       estimate span(A, I, K)             by #coarser(A, -1, A'), #bound_span(A', I, K)
    within:   a rule that builds A fires only    if #tree(T), and either not #crossing2(T, I, K) or #hidden(A)
    beam:     span(B, I, J) is read as it is where the consequent has its positions, and else as #kept_span(B, I, J)

The agenda runs these rules. The sweep reads the same facts, and leaves the same items out of its rows.
"""

from collections.abc import Container, Iterator, Sequence
from functools import reduce
from itertools import product
from typing import Any, Literal, NamedTuple

from attrs import evolve

from deductive.compiler.coverage import Signs, symbol_signs, word_signs
from deductive.compiler.positions import positions
from deductive.compiler.staging import sentence_relations
from deductive.compiler.sweep.relations import weighted_relations
from deductive.language.estimates import read_by, whole
from deductive.language.syntax import (
    Atom,
    Builds,
    Column,
    Comparison,
    Compound,
    Condition,
    Constant,
    Estimate,
    Negation,
    Pattern,
    Program,
    Relation,
    Rule,
    Variable,
    rewrite,
    with_arguments,
)

#: From a value and a sign to its coarser value. Its weight is the value's factor (coverage.py), to that power.
COARSER = "#coarser"
#: The labels that no tree shows, and the phrases that a parse has to keep within.
HIDDEN, TREE = "#hidden", "#tree"
#: In the name of a variable that can have only one value, and so makes no inference come twice.
FIXED = "#fixed"


class Guidance(NamedTuple):
    """Merits come from the spec's own `estimates`, or from the `bounds` that a coarser grammar gives."""

    merits: Literal["estimates", "bounds"] | None = None
    beam: bool = False
    coarse: bool = False
    within: bool = False


def best_name(relation: str) -> str:
    """Of the facts that have the best weight of each item which an estimate reads."""
    return f"#best_{relation}"


def plausible_name(relation: str) -> str:
    return f"#plausible_{relation}"


def bound_name(relation: str) -> str:
    return f"#bound_{relation}"


def kept_name(relation: str) -> str:
    return f"#kept_{relation}"


def crossing_name(bounds: int) -> str:
    """For the phrases whose runs of words have this many starts and ends."""
    return f"#crossing{bounds}"


def searched_relations(program: Program) -> list[str]:
    """The items that a search may leave out. Those that only stand after `if` have no weight to be judged by."""
    weighted = weighted_relations(program)
    return [
        name
        for name, own in program.relations.items()
        if own.kind == "item" and own.positions and name in weighted
    ]


def phrase_bounds(rule: Rule, program: Program, signs: Signs) -> list[Pattern]:
    """The starts of the runs of words below the consequent, and then their ends."""
    signed = list(
        zip(positions(program, rule.consequent), signs.get(rule.consequent.relation, ()), strict=False)
    )
    return [place for side in (-1, 1) for place, sign in signed if sign == side]


def spec_estimates(program: Program) -> tuple[dict[str, Relation], list[Estimate]]:
    """The spec's own, reading facts in place of items, with the relations of those facts."""
    every = whole(program)
    passing, names = sentence_relations(every), read_by(program.estimates.clauses)
    relations = {
        best_name(name): evolve(
            own, name=best_name(name), kind="sentence" if name in passing else "input", order=()
        )
        for name, own in every.relations.items()
        if name in names and own.kind == "item"
    }

    def as_fact(part: Any) -> Any:
        if isinstance(part, Negation):
            return evolve(part, atom=as_fact(part.atom))
        is_item = isinstance(part, Atom) and best_name(part.relation) in relations
        return evolve(part, relation=best_name(part.relation)) if is_item else part

    return relations, [
        evolve(
            estimate,
            antecedents=tuple(map(as_fact, estimate.antecedents)),
            conditions=(estimate.conditions[0], *map(as_fact, estimate.conditions[1:])),
        )
        for estimate in program.estimates.clauses
    ]


class Guided(NamedTuple):
    """`versions` has the rules that stand for each of the spec's."""

    relations: dict[str, Relation]
    versions: list[list[Rule]]
    estimates: list[Estimate]


def guide(program: Program, guidance: Guidance) -> Guided:
    relations, searched = dict(program.relations), searched_relations(program)
    versions, estimates = [[rule] for rule in program.rules], list[Estimate]()

    def declare(name: str, like: str, kind: Any = "sentence") -> str:
        relations[name] = Relation(name, program.relations[like].columns, kind)
        return name

    def coarser(item: Atom, name: str, signs: Sequence[int] = ()) -> tuple[Atom, list[Atom]]:
        """The item's coarser one as a fact of this name, and the atoms that find it."""
        relations[COARSER] = _asked(COARSER, 3, 2)
        arguments, conditions = list(item.arguments), []
        for at, column in enumerate(program.relations[item.relation].columns):
            if column.type not in ("position", "int"):
                arguments[at] = Variable(f"{FIXED}{at}")
                conditions.append(
                    Atom(COARSER, (item.arguments[at], Constant(signs[at] if signs else 0), arguments[at]))
                )
        return Atom(declare(name, item.relation), tuple(arguments)), conditions

    if guidance.merits == "estimates":
        facts, estimates = spec_estimates(program)
        relations |= facts
    for name in searched if guidance.merits == "bounds" else ():
        item = Atom(name, tuple(Variable(f"X{at}") for at in range(len(relations[name].columns))))
        bound, factors = coarser(item, bound_name(name), (symbol_signs(program) or {}).get(name, ()))
        estimates.append(Estimate("estimate", (*factors, bound), (item,), item))
    signs = word_signs(program, of_phrases=True) or {} if guidance.within else {}
    for own, rule in zip(versions, program.rules, strict=True):
        if guidance.coarse and rule.consequent.relation in searched:
            plausible, conditions = coarser(rule.consequent, plausible_name(rule.consequent.relation))
            own[0] = _requiring(rule, *conditions, plausible)
        if rule.builds and (bounds := phrase_bounds(rule, program, signs)):
            tree = Variable(f"{FIXED}tree")
            hidden, crossing = (
                Atom(HIDDEN, (rule.builds.label,)),
                Atom(crossing_name(len(bounds)), (tree, *bounds)),
            )
            relations[HIDDEN] = _asked(HIDDEN, 1, 1)
            relations[crossing.relation] = _asked(crossing.relation, 1 + len(bounds), 1 + len(bounds))
            relations[TREE] = Relation(TREE, (Column("Phrases", "term"),), "sentence")
            within = _requiring(own[0], Atom(TREE, (tree,)))
            own[:] = _requiring(within, Negation(crossing)), _requiring(within, hidden, crossing)
        if guidance.beam:
            own[:] = (new for old in own for new in beam_versions(old, old.consequent, program, searched))
    for name in searched if guidance.beam else ():
        declare(kept_name(name), name, "item")
    return Guided(relations, versions, estimates)


def _asked(name: str, columns: int, given: int) -> Relation:
    return Relation(name, (Column("_", "term"),) * columns, "input", tuple(range(given)))


def _requiring(rule: Rule, *conditions: Condition) -> Rule:
    return evolve(rule, conditions=rule.conditions + conditions)


def beam_versions(rule: Rule, result: Atom, program: Program, pruned: Container[str]) -> Iterator[Rule]:
    """The rule for each choice of the `pruned` items that have the result's positions. The others have to be kept."""
    ends, count = positions(program, result), len(rule.antecedents)

    def choices(
        part: Condition,
    ) -> Iterator[tuple[Condition, Sequence[tuple[Pattern, Pattern]], list[Condition]]]:
        if not (isinstance(part, Atom) and part.relation in pruned):
            yield part, (), []
            return
        own, kept = positions(program, part), evolve(part, relation=kept_name(part.relation))
        if len(own) != len(ends):
            yield kept, (), []
            return
        pairs = [pair for pair in zip(own, ends, strict=True) if pair[0] != pair[1]]
        yield part, pairs, []
        if pairs:
            yield kept, (), [_some_differ(pairs)]

    for chosen in product(*map(choices, rule.body)):
        body: list[Any] = [part for part, _, _ in chosen]
        body += [test for _, _, tests in chosen for test in tests]
        body += [Comparison("=", pair) for _, pairs, _ in chosen[count:] for pair in pairs]
        version = evolve(rule, antecedents=tuple(body[:count]), conditions=tuple(body[count:]))
        yield _equating(version, [pair for _, pairs, _ in chosen[:count] for pair in pairs])


def _some_differ(pairs: Sequence[tuple[Pattern, Pattern]]) -> Comparison:
    if len(pairs) == 1:
        return Comparison("!=", pairs[0])

    def total(extreme: str) -> Pattern:
        return reduce(lambda *sides: Compound("+", sides), (Compound(extreme, pair) for pair in pairs))

    return Comparison("!=", (total("#min"), total("#max")))


def _equating(rule: Rule, pairs: Sequence[tuple[Pattern, Pattern]]) -> Rule:
    """With one variable for each two, so that the order of the joins can tell an empty span by its looks."""
    if not pairs:
        return rule
    (old, new), *others = pairs
    if not isinstance(old, Variable):
        return _equating(_requiring(rule, Comparison("=", (old, new))), others)

    def changed(patterns: Sequence[Any]) -> Any:
        return tuple(pattern and rewrite(pattern, {old: new}.get) for pattern in patterns)  # type: ignore[arg-type]

    def each(parts: Sequence[Condition]) -> Any:
        return tuple(with_arguments(part, changed(part.arguments)) for part in parts)

    builds = rule.builds and Builds(*changed((rule.builds.label, rule.builds.over, rule.builds.awaiting)))
    (consequent,), above, beside = each([rule.consequent]), each(rule.antecedents), each(rule.conditions)
    rule = evolve(rule, antecedents=above, conditions=beside, consequent=consequent, builds=builds)
    return _equating(rule, list(map(changed, others)))
