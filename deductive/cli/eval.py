"""`deductive eval`."""

from typing import Annotated

from attrs import evolve

from deductive.cli import options
from deductive.cli.flags import Argument, Option
from deductive.cli.output import json_line, write
from deductive.learning.parameters import Parameters
from deductive.learning.scoring import COLLINS, evaluate_files
from deductive.workbench.layout import table

EXAMPLES = ("eval gold.mrg parsed.mrg", "eval treebank/test parsed.mrg --params chinese.prm --format json")


def command(
    gold: Annotated[str, Argument(metavar="GOLD", help="A file or folder of the right trees.")],
    predicted: Annotated[
        str, Argument(metavar="PREDICTED", help="Trees as `parse --format bracket` writes them.")
    ],
    params: options.ScoringParameters = None,
    unlabelled: Annotated[
        bool, Option("--unlabelled", "--unlabeled", help="Match brackets by their spans alone.")
    ] = False,
    format: options.Format = "text",
) -> None:
    """Score parses against a treebank, by evalb's rules."""
    parameters = COLLINS if params is None else Parameters.load(params)
    scores = evaluate_files(gold, predicted, evolve(parameters, labelled=False) if unlabelled else parameters)
    overall = scores.overall.summary()
    parts = {f"up_to_{parameters.cutoff}": scores.short.summary()}
    titles = ["", "all", f"up to {parameters.cutoff} words"]
    if scores.discontinuous.sentences:
        parts["discontinuous"] = scores.discontinuous.summary()
        titles.append("discontinuous")
    if format == "json":
        write(json_line({**overall, **parts}))
        return
    rows = [
        (name.replace("_", " "), *(_figure(column[name]) for column in (overall, *parts.values())))
        for name in overall
    ]
    write(table([titles, *rows], right=range(1, len(titles))))


def _figure(number: float) -> str:
    return f"{number:.2f}" if isinstance(number, float) else str(number)
