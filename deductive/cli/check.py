"""`deductive check`."""

from typing import Annotated, Any, Literal

from attrs import asdict

from deductive.basics.errors import InputError
from deductive.cli import check_grammar, options
from deductive.cli.flags import Option
from deductive.cli.grammar_files import load_grammar
from deductive.cli.options import flag
from deductive.cli.output import json_line, write
from deductive.cli.plugins import load_plugins
from deductive.compiler.agenda.planner import make_plan
from deductive.compiler.agenda.print_python import print_python
from deductive.compiler.bounds import big_o, bounds
from deductive.compiler.declined import Declined
from deductive.compiler.folding import fold
from deductive.compiler.schedules import Schedules, find_schedules
from deductive.compiler.sweep.mirroring import mirrored
from deductive.language.loading import load_program
from deductive.language.printing import written_estimates, written_spec
from deductive.language.syntax import Program
from deductive.parsing.parser import Parser, schedule_for
from deductive.workbench.layout import table

EXAMPLES = (
    "check grammar.pcfg",
    "check cky",
    "check my-strategy.rules --plugin hooks.py",
    "check earley --emit c",
    "check earley --grammar grammar.pcfg --length 30",
)
_LENGTH = 20


def command(
    spec: check_grammar.SpecOrGrammar,
    emit: Annotated[
        Literal["rules", "python", "c", "latex"] | None,
        Option(
            "--emit", help="Print the rules as they are run, the generated code, or the rules for a paper."
        ),
    ] = None,
    grammar: Annotated[
        str | None, flag("--grammar", "FILE", "Say which schedule the spec gets on this grammar.")
    ] = None,
    length: Annotated[
        int | None,
        flag("--length", "N", f"With --grammar, the words in a sentence; {_LENGTH} if not given.", min=0),
    ] = None,
    format: options.Format = "text",
    plugin: options.Plugins = None,
    lexicon: options.Lexicon = None,
    normalize: options.Normalize = False,
    start: options.Start = None,
) -> None:
    """Find a grammar's faults, or check a spec and give its bounds."""
    if length is not None and not grammar:
        raise InputError("--length goes with --grammar")
    if not grammar and check_grammar.is_meant(spec, emit, start, bool(lexicon or normalize)):
        return check_grammar.report(spec, lexicon, normalize, start, format)
    load_plugins(plugin)
    program = load_program(spec)
    if emit and format != "json":
        return write(_emitted(program, emit))
    schedules = find_schedules(program)
    found = _findings(program, schedules)
    if grammar:
        parser = Parser(
            program, load_grammar(grammar, lexicon, normalize), start=options.start_symbols(start)
        )
        found["length"] = _LENGTH if length is None else length
        found["schedule"], found["reason"] = schedule_for(parser, found["length"])
    write(
        json_line(found | ({"code": _emitted(program, emit)} if emit else {}))
        if format == "json"
        else _text(found, schedules)
    )


def _emitted(program: Program, language: str) -> str:
    if language == "latex":
        from deductive.workbench.typesetting.figures import to_latex

        return to_latex(program).rstrip("\n") + "\n"
    if language == "rules":
        return written_spec(fold(program))
    if language == "python":
        return print_python(make_plan(program))
    units = find_schedules(program).units()
    return "\n".join(f"/* ==== {job} ==== */\n{unit}" for job, unit in units.items())


def _findings(program: Program, schedules: Schedules) -> dict[str, Any]:
    found = bounds(program)
    sweep, loops, folded = schedules.sweep, schedules.loops, fold(program)
    lowered = bounds(folded).time if folded != program and schedules.fastest != "agenda" else found.time
    return {
        "spec": program.name,
        "time": big_o(found.time),
        "folded_time": big_o(lowered) if lowered < found.time else None,
        "space": big_o(found.space),
        "rules": {name: big_o(exponent) for name, exponent in found.by_rule.items()},
        "growing": found.growing,
        "estimates": written_estimates(program),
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
    if found["folded_time"]:
        summary.insert(
            1, ("folded", f"{found['folded_time']}, with sums taken out of its rules; --emit rules shows how")
        )
    if found["growing"]:
        growing = ", ".join(found["growing"])
        summary.append(
            ("growing", f"{growing}: new lists, terms or numbers, perhaps exponentially many or endless")
        )
    summary += [("estimate", estimate.removeprefix("estimate ")) for estimate in found["estimates"]]
    if found["requires"]:
        summary.append(("requires", ", ".join(found["requires"])))
    on_facts = "loops, or the agenda for small inputs"
    if sweep := found["sweep"]:
        way = "the end that suits the grammar" if found["either_direction"] else sweep["direction"]
        on_facts = f"a dense sweep from {way}, or the agenda for small inputs"
    elif isinstance(schedules.on_facts, Declined):
        on_facts = f"the agenda. There are no loops: {schedules.on_facts}"
    elif found["growing"]:
        on_facts = "loops if the grammar gives its items a fixed set of kinds, and else the agenda"
    if "length" in found:
        because = f": {found['reason']}" if found["reason"] else ""
        summary.append(
            ("schedule", f"{found['schedule']}, for {found['length']} words of this grammar{because}")
        )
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
