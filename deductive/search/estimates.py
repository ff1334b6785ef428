"""The best weights of the items that a spec's estimates read. They are derived apart, and become facts."""

from collections.abc import Callable, Collection, Sequence

from attrs import evolve

from deductive.compiler.guidance import Guidance, best_name
from deductive.compiler.staging import sentence_relations
from deductive.forest.deduction import Deduction
from deductive.language.estimates import needed, read_by, whole
from deductive.language.syntax import Atom, Rule, Variable
from deductive.runtime.chart import Chart
from deductive.runtime.questions import Guides, Input, ScoredRows
from deductive.runtime.session import Session


def deduce_for_estimates(session: Session, given: Input, names: Collection[str]) -> Deduction:
    """Of only the rules that these items need."""

    def variant() -> Session:
        program = whole(session.program)
        kept = needed(program, names)
        relations = {
            name: own for name, own in program.relations.items() if name in kept or own.kind != "item"
        }
        rules = tuple(rule for rule in program.rules if rule.consequent.relation in kept)
        made = session.variant(evolve(program, relations=relations, rules=rules, goals=()))
        # The grammar's own chart would store every inference, where only the best are needed.
        made.staged = session.staged and not kept.isdisjoint(sentence_relations(program))
        return made

    deduction = Deduction(
        session.once(("estimated", *names), variant), given._replace(guides=Guides()), ranked=True
    )
    return deduction.only_on_agenda()


def estimate_facts(session: Session, given: Input) -> dict[str, ScoredRows]:
    """Those that do not depend on the sentence are derived once."""

    def split() -> tuple[list[str], dict[str, ScoredRows]]:
        program = whole(session.program)
        items = sorted(
            name for name in read_by(program.estimates.clauses) if program.relations[name].kind == "item"
        )
        passing = [name for name in items if name in sentence_relations(program)]
        return passing, _best(session, Input({}, 0), [name for name in items if name not in passing])

    passing, lasting = session.once("estimates", split)
    return lasting | _best(session, given, passing)


def estimate_of(session: Session, given: Input, relation: str, fields: Sequence[int]) -> float:
    """The score of one item's. It is derived as an axiom, by a spec that has nothing else but the estimates."""
    relations, columns = session.program.relations, tuple(Variable(f"X{at}") for at in range(len(fields)))
    asked = evolve(relations[relation], name="#asked", kind="sentence", order=())
    axiom = Rule("asked", (), (Atom(asked.name, columns),), Atom(relation, columns))
    program = evolve(session.program, relations=relations | {asked.name: asked}, rules=(axiom,), goals=())
    scores: list[float] = []

    def reading(chart: Chart) -> Callable[[], bool]:
        return lambda: bool(scores.extend(chart.estimates(chart.items)))  # type: ignore[func-returns-value]

    facts = estimate_facts(session, given)
    guided = given._replace(
        facts={**given.facts, asked.name: [(tuple(fields), 1.0)]},
        guides=Guides(Guidance("estimates"), facts, {}, reading),
    )
    session.once(("asked", relation), lambda: session.variant(program)).chart(guided)
    return scores[0]


def _best(session: Session, given: Input, names: list[str]) -> dict[str, ScoredRows]:
    if not names:
        return {}
    reader = deduce_for_estimates(session, given, names).agenda
    return {best_name(name): ScoredRows(*reader.items(name, "viterbi", goals=False)) for name in names}
