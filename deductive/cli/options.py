"""The arguments and flags that several commands take. Each command gives its own defaults."""

from typing import Annotated, Any, Literal

from deductive.cli.flags import Argument, Option
from deductive.language.shipped import shipped_specs
from deductive.runtime.search import POLICIES
from deductive.semirings import semiring_names


def flag(name: str, metavar: str, help: str, **more: Any) -> Any:
    """An option that takes a value."""
    return Option(name, metavar=metavar, help=help, show_default=more.pop("show_default", False), **more)


GrammarFile = Annotated[
    str, Argument(metavar="GRAMMAR", help="A file of rules, such as .cfg, .pcfg, .fcfg or .gr.")
]
Lexicon = Annotated[
    list[str] | None, flag("--lexicon", "FILE", "The grammar's words, or more of its rules. Repeatable.")
]
Normalize = Annotated[bool, Option("--normalize", help="Scale each left side's weights to sum to one.")]
SpecArgument = Annotated[
    str, Argument(metavar="SPEC", help="A shipped spec's name, or a path.", names=shipped_specs)
]
SentenceArguments = Annotated[list[str] | None, Argument(metavar="SENTENCE", help="Each in quotes.")]
Input = Annotated[str | None, flag("--input", "FILE", "Sentences, one a line. `-` is standard input.")]
KeepBlank = Annotated[
    bool,
    Option(
        "--keep-blank", help="Read a blank line as the empty sentence, so that output lines match input's."
    ),
]
Tagged = Annotated[
    bool,
    Option("--tagged", help="Each token is word/TAG, and may have only that tag. For CCG, word|CATEGORY."),
]
Spec = Annotated[
    str | None,
    flag(
        "--spec",
        "NAME|PATH",
        "The strategy. By default, one that suits the grammar.",
        names=shipped_specs,
    ),
]
Start = Annotated[
    list[str] | None, flag("--start", "SYMBOL", "A start symbol. Repeat it for several, or give '*' for all.")
]
SemiringName = Annotated[
    str | None,
    flag(
        "--semiring",
        "NAME",
        "boolean, counting, inside, viterbi, tropical, fractions, entropy, or a plugin's. "
        "By default viterbi if anything has a weight, and else counting.",
        names=semiring_names,
    ),
]
Backend = Annotated[
    Literal["auto", "python", "native"], Option("--backend", help="auto is native if there is a C compiler.")
]
Agenda = Annotated[
    str | None,
    flag("--agenda", "POLICY", ", ".join(POLICIES) + ".", names=lambda: POLICIES),
]
First = Annotated[bool, Option("--first", help="Stop at the first goal item.")]
Beam = Annotated[
    float | None, flag("--beam", "FACTOR", "Keep of each cell only the items within this factor of its best.")
]
BeamSize = Annotated[
    int | None, flag("--beam-size", "N", "Keep of each cell only so many of the best items.")
]
Coarse = Annotated[
    list[str] | None,
    flag(
        "--coarse",
        "PATTERN",
        "Cut this from the symbols' names, for a grammar that prunes or, best first, estimates. "
        "Repeat it for levels, the coarsest first.",
    ),
]
Threshold = Annotated[
    float | None, flag("--threshold", "P", "With --coarse, the least posterior to keep. By default 1e-4.")
]
Force = Annotated[bool, Option("--force", help="Take a grammar that lacks what the spec `requires`.")]
Facts = Annotated[
    str | None, flag("--facts", "FILE", "Facts for the spec's inputs, or their scores in .npz.")
]
Plugins = Annotated[
    list[str] | None,
    flag("--plugin", "FILE.py", "Run this Python file for its hooks and semirings. Repeatable."),
]
MaxItems = Annotated[int | None, flag("--max-items", "N", "Give a sentence up at this many items.", min=1)]
Timeout = Annotated[float | None, flag("--timeout", "SECONDS", "Give a sentence up after this long.")]
Jobs = Annotated[int, flag("--jobs", "N", "Work in this many processes.", min=1)]
Cluster = Annotated[str | None, flag("--cluster", "ADDRESS", "Work on the Dask cluster with this scheduler.")]
Format = Annotated[Literal["text", "json"], Option("--format", help="json is one object a line.")]
WordFormat = Annotated[
    Literal["text", "json", "csv"],
    Option("--format", help="json is one object a line, and csv a row for each word."),
]
Trees = Annotated[str | None, flag("--trees", "K|all", "Show the K best trees. By default one.")]
Decode = Annotated[
    Literal["best", "max-rule", "max-constituent"] | None,
    Option("--decode", help="Choose the tree by its weight, or by the posteriors of its rules or phrases."),
]
Schedule = Annotated[
    Literal["sweep", "loops", "agenda"] | None,
    Option("--schedule", help="Use this one, and refuse what it cannot answer."),
]
Stats = Annotated[bool, Option("--stats", help="Count items and inferences, and say which schedule ran.")]
Trace = Annotated[bool, Option("--trace", help="Show each item as it leaves the agenda, with its rule.")]
Draw = Annotated[
    Literal["tree", "arcs", "chart", "derivation", "search"] | None,
    Option("--draw", help="What --format latex or svg draws. By default the tree."),
]
Raw = Annotated[bool, Option("--raw", help="Write items as the rules do, and not as the spec `shows` them.")]
Heads = Annotated[str | None, flag("--heads", "FILE", "Head rules, in place of those for English.")]
ScoringParameters = Annotated[
    str | None, flag("--params", "FILE", "A parameter file of evalb's. By default as COLLINS.prm.")
]
Output = Annotated[
    str | None, Option("--output", "-o", metavar="FILE", help="Write here, not to standard output.")
]
GrammarOutput = Annotated[
    str, Option("--output", "-o", metavar="FILE", help="The grammar to write. `-` is standard output.")
]
Resume = Annotated[bool, Option("--resume", help="Go on with the run that was writing to the -o file.")]


def start_symbols(start: list[str] | None) -> str | list[str] | None:
    """`--start` as `Parser` takes it."""
    return "*" if start and "*" in start else start or None
