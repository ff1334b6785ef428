"""`deductive convert`."""

from typing import Annotated, Literal

from deductive.basics.errors import InputError
from deductive.cli import options
from deductive.cli.flags import Option
from deductive.cli.grammar_files import load_grammar
from deductive.cli.journal import protect
from deductive.cli.saving import check_destination, save
from deductive.grammars.cnf import convert

EXAMPLES = (
    "convert grammar.gr --normalize -o grammar.pcfg",
    "convert grammar.rules --lexicon grammar.lex -o grammar.pcfg",
    "convert grammar.pcfg --to binarized --factor right -o binary.pcfg",
    "convert grammar.pcfg --to cnf --preserve viterbi -o normal.pcfg",
)


def command(
    grammar: options.GrammarFile,
    output: options.GrammarOutput = "-",
    to: Annotated[
        Literal["cnf", "binarized"] | None,
        Option("--to", help="Chomsky normal form, or a reversible binarization. By default, the same rules."),
    ] = None,
    lexicon: options.Lexicon = None,
    normalize: options.Normalize = False,
    preserve: Annotated[
        Literal["inside", "viterbi"],
        Option("--preserve", help="What cnf keeps: each sentence's total weight, or its best tree's."),
    ] = "inside",
    factor: Annotated[
        Literal["left", "right"] | None,
        Option("--factor", help="Cut A -> B C D into A -> (B C) D, by default, or into A -> B (C D)."),
    ] = None,
) -> None:
    """Write a grammar in our own notation, or in a normal form."""
    if factor and not to:
        raise InputError("--factor is for --to binarized or --to cnf")
    protect(output, [grammar, *(lexicon or ())])
    loaded = load_grammar(grammar, lexicon, normalize)
    check_destination(output, "plain" if to else loaded.kind)
    save((convert(loaded, to, preserve, factor or "left") if to else loaded).to_text(), output)
