"""The questions whose answer has a value for each item, or for each instance of a rule."""

import math
from collections.abc import Sequence
from typing import Any

from deductive.basics.collector import collector_paused
from deductive.basics.errors import InputError, suggestion
from deductive.compiler.declined import Declined
from deductive.forest.deduction import Deduction, native_semiring, of_rank
from deductive.forest.items import Items, Listing, Mapped, Useful, decoded
from deductive.forest.readers.agenda import AgendaReader
from deductive.forest.readers.reader import Reader
from deductive.language.printing import written
from deductive.semirings import Boolean, Counting, Inside, Semiring, Viterbi
from deductive.semirings.standard import counts_of_logs, exponential, log_of_score


def _require_item(deduction: Deduction, relation: str) -> None:
    program = deduction.session.program
    derived = [name for name, declared in program.relations.items() if declared.kind == "item"]
    if relation not in derived:
        hint = suggestion(str(relation), derived) or f"Its items are {', '.join(derived)}."
        raise InputError(f"spec {program.name} has no item `{relation}`", hint=hint)


def _shown(
    deduction: Deduction, names: str | Sequence[str], codes: Sequence[Sequence[int]], *values: Any
) -> Items:
    """`names` are those of the columns, or of their relation. With no codes, there is no item."""
    if isinstance(names, str):
        names = [column.name for column in deduction.session.program.relations[names].columns]
    columns = [decoded(column, deduction.session.pool) for column in codes or [()] * len(names)]
    return Items(list(zip(names, columns, strict=True)), *values)


def items(deduction: Deduction, relation: str, semiring: Semiring[Any], goals: bool = False) -> Items:
    """With their values as they are reported."""
    native, plan = native_semiring(semiring), deduction.session.plan
    if not goals:
        _require_item(deduction, relation)
    if native is None:
        codes, values = deduction.for_python(semiring).items(relation, semiring, goals)
    elif not goals and plan.tables[plan.number(relation)].lasting:
        codes, values = deduction.agenda.items(relation, native, goals)
    else:
        codes, values = deduction.ask(lambda reader: reader.items(relation, native, goals))
    return _shown(deduction, relation, codes, *_reported(semiring, values))


def outside(deduction: Deduction, relation: str, semiring: Semiring[Any]) -> Items:
    """As `items`, with the value of the rest of each one's parses."""
    _require_item(deduction, relation)
    native = native_semiring(semiring)

    def listed(reader: Reader) -> Listing:
        assert native
        if native in ("viterbi", "inside"):
            found = reader.useful(relation, native, 0.0)
            return Listing(found.columns, found.outside)
        if isinstance(reader, AgendaReader):
            return reader.outside_values(relation, semiring)
        if native == "counting" and reader.count() == math.inf:
            raise Declined("the parses are endless")
        found = reader.useful(relation, native, 0.0)
        if (counts := counts_of_logs(found.outside)) is None:
            raise Declined("an outside count has more digits than a double")
        return Listing(found.columns, counts if native == "counting" else [True] * len(counts))

    if native is None:
        codes, values = deduction.for_python(semiring).outside_values(relation, semiring)
    elif deduction.weighs_anything(native):
        codes, values = deduction.ask(listed)
    else:
        codes, values = [], []
    return _shown(deduction, relation, codes, *_reported(semiring, values))


def marginals(deduction: Deduction, relation: str, least: float) -> Items:
    _require_item(deduction, relation)
    found = Useful.none(deduction.session.program.relations[relation])
    if deduction.has_posterior():
        found = deduction.useful(relation, "inside", max(least, math.ulp(0)))
    return _shown(deduction, relation, found.columns, Mapped(math.exp, logs := found.log_counts), logs)


def inferences(deduction: Deduction, rule: str, least: float) -> Items:
    from deductive.compiler.instances import instance_variables
    from deductive.forest.inferences import counted_instances

    program, names = (
        deduction.session.program,
        [candidate.name for candidate in deduction.session.program.rules],
    )
    if rule not in names:
        hint = suggestion(str(rule), names) or f"Its rules are {', '.join(names)}."
        raise InputError(f"spec {program.name} has no rule `{rule}`", hint=hint)
    number, codes, logs = names.index(rule), *Listing([], [])
    if deduction.has_posterior():
        with collector_paused():
            codes, logs = deduction.ask(
                lambda reader: counted_instances(reader, number, instance_variables, least)
            )
    columns = [written(variable) for variable in instance_variables(program.rules[number], program)]
    return _shown(deduction, columns, codes, Mapped(math.exp, logs), logs)


def goals(deduction: Deduction, semiring: Semiring[Any]) -> Items:
    """If they are of several relations, a key is a relation and its columns."""
    relations = dict.fromkeys(goal.item.relation for goal in deduction.session.program.goals)
    return Items.joined({name: items(deduction, name, semiring, goals=True) for name in relations})


def _reported(semiring: Semiring[Any], values: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any] | None]:
    """From the values that a reader lists to those that a result shows, and their logs."""
    if type(semiring) in (Boolean, Counting):
        return values, None
    if type(semiring) in (Viterbi, Inside):
        return Mapped(exponential, values), Mapped(log_of_score, values)
    if native_semiring(semiring):
        values = [of_rank(semiring, rank) for rank in values]
    has_logs = type(semiring).log is not Semiring.log
    return list(map(semiring.report, values)), list(map(semiring.log, values)) if has_logs else None
