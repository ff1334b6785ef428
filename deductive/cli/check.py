"""`deductive check`."""

from typing import Annotated, Any, Literal

from attrs import asdict

from deductive.cli import check_grammar, options
from deductive.cli.flags import Option
from deductive.cli.output import json_line, write
from deductive.cli.plugins import load_plugins
from deductive.compiler.agenda.planner import make_plan
from deductive.compiler.agenda.print_python import print_python
from deductive.compiler.bounds import big_o, bounds
from deductive.compiler.declined import Declined
from deductive.compiler.schedules import Schedules, find_schedules
from deductive.compiler.sweep.mirroring import mirrored
from deductive.language.loading import load_program
from deductive.language.syntax import Program
from deductive.workbench.layout import table

EXAMPLES = (
    "check grammar.pcfg",
    "check cky",
    "check my-strategy.rules --plugin hooks.py",
    "check earley --emit c",
)


def command(
    spec: check_grammar.SpecOrGrammar,
    emit: Annotated[
        Literal["python", "c", "latex"] | None,
        Option("--emit", help="Print the generated code, or the rules for a paper."),
    ] = None,
    format: options.Format = "text",
    plugin: options.Plugins = None,
    lexicon: options.Lexicon = None,
    normalize: options.Normalize = False,
    start: options.Start = None,
) -> None:
    """Find a grammar's faults, or check a spec and give its bounds."""
    if check_grammar.is_meant(spec, emit, start, bool(lexicon or normalize)):
        return check_grammar.report(spec, lexicon, normalize, start, format)
    load_plugins(plugin)
    program = load_program(spec)
    if emit and format != "json":
        return write(_emitted(program, emit))
    schedules = find_schedules(program)
    found = _findings(program, schedules)
    write(
        json_line(found | ({"code": _emitted(program, emit)} if emit else {}))
        if format == "json"
        else _text(found, schedules)
    )


def _emitted(program: Program, language: str) -> str:
    if language == "latex":
        from deductive.workbench.typesetting.figures import to_latex

        return to_latex(program).rstrip("\n") + "\n"
    if language == "python":
        return print_python(make_plan(program))
    units = find_schedules(program).units()
    return "\n".join(f"/* ==== {job} ==== */\n{unit}" for job, unit in units.items())


def _findings(program: Program, schedules: Schedules) -> dict[str, Any]:
    found = bounds(program)
    sweep, loops = schedules.sweep, schedules.loops
    return {
        "spec": program.name,
        "time": big_o(found.time),
        "space": big_o(found.space),
        "rules": {name: big_o(exponent) for name, exponent in found.by_rule.items()},
        "growing": found.growing,
        "requires": [requirement.name for requirement in program.requires],
        "schedule": schedules.fastest,
        "schedules": {
            rule.name: asdict(schedules.of_rule(number)) for number, rule in enumerate(program.rules)
        },
        "sweep": None
        if isinstance(sweep, Declined)
        else {"direction": "right to left" if sweep.leftwards else "left to right", "lanes": sweep.lanes()},
        "either_direction": not isinstance(sweep, Declined) and mirrored(sweep) is not None,
        "no_sweep": str(sweep) if isinstance(sweep, Declined) else None,
        "no_loops": str(loops) if isinstance(loops, Declined) else None,
    }


def _text(found: dict[str, Any], schedules: Schedules) -> str:
    caveat = ", times the number of values that the growing rules make" if found["growing"] else ""
    summary = [("time", found["time"] + caveat), ("space", found["space"] + caveat)]
    if found["growing"]:
        growing = ", ".join(found["growing"])
        summary.append(
            ("growing", f"{growing}: new lists, terms or numbers, perhaps exponentially many or endless")
        )
    if found["requires"]:
        summary.append(("requires", ", ".join(found["requires"])))
    on_facts = "loops, or the agenda for small inputs"
    if sweep := found["sweep"]:
        way = "the end that suits the grammar" if found["either_direction"] else sweep["direction"]
        on_facts = f"a dense sweep from {way}, or the agenda for small inputs"
    elif isinstance(schedules.on_facts, Declined):
        on_facts = f"the agenda. There are no loops: {schedules.on_facts}"
    if schedules.takes_arrays:
        summary += [("engine", "vector loops, on arrays of scores"), ("on facts", on_facts)]
    else:
        summary += [("engine", on_facts), *[("no sweep", found["no_sweep"])] * (not sweep)]
    rules = [
        (name, found["rules"][name], rule["schedule"], rule["lane"] or "", rule["reason"])
        for name, rule in found["schedules"].items()
    ]
    heading = "rule", "time", "schedule", "lane", "reason"
    return f"{found['spec']}: no errors\n{table(summary)}\n{table([heading, *rules])}"
