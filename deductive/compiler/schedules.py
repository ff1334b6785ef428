"""The fastest schedule that a program's rules allow, and how each rule runs under it."""

from typing import NamedTuple

from attrs import frozen

from deductive.compiler.agenda.planner import make_plan
from deductive.compiler.agenda.print_c import print_c as print_agenda
from deductive.compiler.declined import Declined, attempt
from deductive.compiler.folding import fold
from deductive.compiler.kernel.passes import Kind
from deductive.compiler.kernel.print_c import print_c as print_loops
from deductive.compiler.lookups import gather_lookups
from deductive.compiler.loops.admission import require_listed, require_no_stack
from deductive.compiler.loops.cycles import BETWEEN_POSITIONS, rules_between_positions
from deductive.compiler.loops.plan import LoopPlan, Nest, Repeat, Step, walk
from deductive.compiler.loops.planner import Outline, finish, listed_inputs, outline
from deductive.compiler.loops.symbols import WIDTHS
from deductive.compiler.staging import sentence_relations
from deductive.compiler.sweep.nests import make_nest
from deductive.compiler.sweep.planner import SweepPlan, plan_sweep
from deductive.compiler.sweep.print_c import print_c as print_sweep
from deductive.language.syntax import Program, Rule


class Loops(NamedTuple):
    outline: Outline
    plan: LoopPlan


@frozen
class RuleSchedule:
    """`lane` is what one vector instruction takes several values of."""

    schedule: str
    lane: str | None
    reason: str


@frozen
class Schedules:
    """Facts go to the sweep if there is one, and else to `on_facts`. `loops` are for arrays, if the spec reads
    no words, and else the same as `on_facts`. The agenda takes whatever they decline."""

    program: Program
    sweep: SweepPlan | Declined
    loops: Loops | Declined
    on_facts: Loops | Declined

    @property
    def fastest(self) -> str:
        if isinstance(self.loops, Loops):
            return "loops"
        return "sweep" if isinstance(self.sweep, SweepPlan) else "agenda"

    @property
    def takes_arrays(self) -> bool:
        return isinstance(self.loops, Loops) and self.loops is not self.on_facts

    def of_rule(self, number: int) -> RuleSchedule:
        rule, once = self.program.rules[number], RuleSchedule("agenda", None, "once for the grammar")
        made = self.program.relations[rule.consequent.relation]
        if isinstance(self.loops, Loops):
            return (
                once if made.name in self.loops.outline.split.lasting else _in_loops(number, self.loops.plan)
            )
        if _reads_grammar(self.program) and not (
            made.positions or made.name in sentence_relations(self.program)
        ):
            return once
        if isinstance(self.sweep, SweepPlan):
            return _in_sweep(rule, self.sweep)
        if self.loops.rule in (None, rule.name):
            return RuleSchedule("agenda", None, str(self.loops).removeprefix(f"rule `{rule.name}` "))
        return RuleSchedule("agenda", None, f"goes with `{self.loops.rule}`")

    def units(self) -> dict[str, str]:
        """The C that is compiled, the fastest schedule's first, each unit under what it is for."""
        units = {}
        if isinstance(self.loops, Loops) and self.takes_arrays:
            units["Loops, built for each kind of number that is asked for"] = print_loops(
                self.loops.plan, Kind()
            )
        if isinstance(self.on_facts, Loops):
            job = "Loops on facts, built for each kind of number, without the joins that have no ground rule"
            units[job] = print_loops(self.on_facts.plan, Kind())
            erased = make_plan(self.on_facts.outline.erased.program)
            units["The rules without indices, which give the ground rules"] = print_agenda(erased)
        if isinstance(self.sweep, SweepPlan):
            units["The sweep's loops, built for each semiring"] = print_sweep(make_nest(self.sweep))
            grounding = print_agenda(self.sweep.grounding)
            units["The rules without positions, which give the sweep's ground rules"] = grounding
        job = "The agenda, for what those decline" if units else "The agenda"
        return units | {job: print_agenda(make_plan(self.program))}


def find_schedules(program: Program) -> Schedules:
    def loops(facts: list[str]) -> Loops:
        require_listed(program, facts)
        if facts:
            require_no_stack(program)
        # Loops are planned for the facts that come. These are for the narrowest that give each rule work.
        for width in range(len(WIDTHS)):
            planned = outline(
                fold(program) if facts else gather_lookups(program)[0],
                {name: 0 if name == "word" else width for name in facts},
            )
            found = Loops(planned, finish(planned))
            written = {part.number for part in planned.split.parts}
            has_spans = any(name != "word" and len(program.relations[name].positions) == 2 for name in facts)
            if not has_spans or written <= {join.rule for join in found.plan.system.joins}:
                break
        return found

    sweep = attempt(plan_sweep, program)
    on_facts: Loops | Declined = Declined("the sweep is faster, on the rules that have its shape")
    if isinstance(sweep, Declined):
        on_facts = attempt(lambda: loops(listed_inputs(program, ())))
    return Schedules(program, sweep, on_facts if _reads_grammar(program) else attempt(loops, []), on_facts)


def _reads_grammar(program: Program) -> bool:
    return "word" in program.relations or any(
        relation.kind == "grammar" for relation in program.relations.values()
    )


def _in_sweep(rule: Rule, plan: SweepPlan) -> RuleSchedule:
    if lane := plan.lanes().get(rule.name):
        reason = f"joins adjacent spans, and {lane} passes straight through"
    else:
        reason = "stays within one cell" if rule.consequent.relation in plan.weighted else "sets a flag"
    gated = "; what it reads of its cell is a gate" * any(gate.rule == rule.name for gate in plan.gates)
    gated += "; what it reads of its split is a gate" * any(gate.rule == rule.name for gate in plan.splits)
    return RuleSchedule("sweep", lane, reason + gated)


def _in_loops(number: int, plan: LoopPlan) -> RuleSchedule:
    def own(steps: tuple[Step, ...]) -> list[Nest]:
        nests = (step for step in walk(steps) if isinstance(step, Nest))
        return [
            nest for nest in nests if nest.join.rule == number and not plan.system.is_copy(nest.join.head)
        ]

    if not (nests := own(plan.steps)):
        return RuleSchedule("none", None, "no goal follows from it")
    is_cyclic = any(own(step.body) for step in walk(plan.steps) if isinstance(step, Repeat))
    reason = "in a cycle, so repeated until it settles" if is_cyclic else "its antecedents are complete first"
    if is_cyclic and any(nest.join.ground for nest in nests):
        reason = "where it stays within a cell, repeated until it settles"
    if any(plan.system.tables[nest.join.head.source].kind == "partial sum" for nest in nests):
        reason += "; folded into smaller joins"
    if not any(join.ground for join in plan.system.joins):
        return RuleSchedule("loops", "batch", reason)
    if number in rules_between_positions(plan):
        reason = f"{BETWEEN_POSITIONS}; if the grammar closes it, the agenda takes over"
    return RuleSchedule("loops", None, reason)
