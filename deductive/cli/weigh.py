"""`deductive weigh`."""

from collections.abc import Iterator
from typing import Annotated

from deductive.basics.errors import InputError
from deductive.basics.text import read_text
from deductive.cli import options
from deductive.cli.flags import Argument, Exit
from deductive.cli.grammar_files import load_grammar
from deductive.cli.options import flag
from deductive.cli.output import json_line, write
from deductive.cli.sentences import argument_text
from deductive.cli.starting import started
from deductive.trees.tree import Tree, read_trees
from deductive.workbench.grammar_tools.tree_weight import weigh

EXAMPLES = (
    "weigh grammar.pcfg '(S (NP time) (VP flies))'",
    "weigh model.pcfg --input parsed.mrg --format json",
)


def command(
    grammar: options.GrammarFile,
    trees: Annotated[list[str] | None, Argument(metavar="TREE", help="In brackets, each in quotes.")] = None,
    input: Annotated[str | None, flag("--input", "FILE", "Trees in brackets. `-` is standard input.")] = None,
    lexicon: options.Lexicon = None,
    normalize: options.Normalize = False,
    start: options.Start = None,
    format: options.Format = "text",
) -> None:
    """Write out a tree's weight as a product, or name the rule that it lacks.

    With no TREE or --input, trees are read from standard input.
    """
    path = "-" if input is None and not trees else input
    if grammar == path == "-":
        raise InputError("standard input cannot hold both the grammar and the trees")
    if not (given := list(_read(trees or [], path))):
        raise InputError("there is no tree to weigh", hint="A tree is `(S (NP I) (VP go))`.")
    loaded, lacking = started(load_grammar(grammar, lexicon, normalize), start), False
    for number, tree in enumerate(given):
        product = weigh(loaded, tree)
        lacking |= product.reason is not None
        write(json_line(product.to_dict()) if format == "json" else "\n" * bool(number) + f"{product}\n")
    if lacking:
        raise Exit(1)


def _read(arguments: list[str], path: str | None) -> Iterator[Tree]:
    for argument in arguments:
        if "(" not in argument:
            hint = "A tree is `(S (NP I) (VP go))`. Write --input before a file's name."
            raise InputError(f"`{argument[:60]}` is not a tree", hint=hint)
        yield from read_trees(argument_text(argument), "<tree>")
    if path is not None:
        yield from read_trees(read_text(path), "<stdin>" if path == "-" else path)
