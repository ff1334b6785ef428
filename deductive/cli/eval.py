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
    overall, short = scores.overall.summary(), scores.short.summary()
    if format == "json":
        write(json_line({**overall, f"up_to_{parameters.cutoff}": short}))
        return
    rows = [
        (name.replace("_", " "), *(f"{n:.2f}" if isinstance(n, float) else n for n in (number, short[name])))
        for name, number in overall.items()
    ]
    write(table([("", "all", f"up to {parameters.cutoff} words"), *rows], right=(1, 2)))
