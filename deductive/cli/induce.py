"""`deductive induce`."""

from typing import Annotated, Any

from deductive.basics.errors import InputError, warn
from deductive.basics.text import suffix
from deductive.cli import options
from deductive.cli.flags import Argument, Option
from deductive.cli.journal import is_stream, protect
from deductive.cli.messages import note
from deductive.cli.options import flag
from deductive.cli.saving import check_destination, save
from deductive.grammars.grammar import Grammar
from deductive.grammars.lcfrs.grammar import LCFRS
from deductive.grammars.lexicalized.pcfg import LexicalizedPCFG
from deductive.learning.discontinuous.encoding import decoded, encoded
from deductive.learning.head_driven import induce_head_driven
from deductive.learning.heads import HeadRules
from deductive.learning.induce import RARE, SMOOTHING, check_options, induce
from deductive.learning.model_check import Sample, check_model
from deductive.learning.treebank import read_treebank, tree_files

_FLAGS_OF_SUFFIXES = {".lpcfg": "--lexicalized", ".lcfrs": "--discontinuous"}

EXAMPLES = (
    "induce treebank/ --parent --markov 2 -o model.pcfg",
    "induce treebank/ --latent 4 --grammars 4 --jobs 4 -o model.pcfg",
    "induce negra.export --discontinuous -o model.lcfrs",
    "induce train.mrg --lexicalized --heads german.heads -o model.lpcfg",
)


def command(
    treebanks: Annotated[list[str], Argument(metavar="TREEBANK", help="Files or folders of trees.")],
    output: options.GrammarOutput,
    parent: Annotated[
        bool, Option("--parent", help="Make each phrase depend on its parent's label.")
    ] = False,
    no_parent: Annotated[bool, Option("--no-parent", help="Turn that off under --discontinuous.")] = False,
    markov: Annotated[
        int | None, flag("--markov", "H", "Generate each child given the H before it.", min=0)
    ] = None,
    smoothing: Annotated[
        float | None,
        flag("--smoothing", "X", "How far estimates lean on wider contexts. By default 1.", min=0),
    ] = None,
    rare: Annotated[
        int | None,
        flag("--rare", "N", "Learn unknown words from those seen at most N times. By default 2.", min=0),
    ] = None,
    latent: Annotated[
        int | None, flag("--latent", "N", "Split the symbols into learned substates, in N rounds.", min=0)
    ] = None,
    grammars: Annotated[
        int | None,
        flag("--grammars", "K", "With --latent: learn K grammars, to parse by their product.", min=1),
    ] = None,
    seed: Annotated[
        int | None, flag("--seed", "S", "With --latent: the seed of the splits. By default 0.", min=0)
    ] = None,
    jobs: Annotated[int, flag("--jobs", "N", "With --latent: work in this many threads.", min=1)] = 1,
    resume: options.Resume = False,
    lexicalized: Annotated[bool, Option("--lexicalized", help="A head-driven model, not a PCFG.")] = False,
    heads: options.Heads = None,
    discontinuous: Annotated[
        bool, Option("--discontinuous", help="An LCFRS, whose phrases may have a gap.")
    ] = False,
    skip_bad: Annotated[bool, Option("--skip-bad", help="Go on without trees that cannot be read.")] = False,
) -> None:
    """Learn a grammar from a treebank."""
    if parent and no_parent:
        raise InputError("--parent and --no-parent contradict each other", hint="Give one or the other.")
    flags = {
        "parent": False if no_parent else parent or None,
        "markov": markov,
        "smoothing": smoothing,
        "rare": rare,
    }
    given: dict[str, Any] = {name: value for name, value in flags.items() if value is not None}
    if heads and not lexicalized:
        raise InputError("--heads is for --lexicalized")
    if lexicalized and discontinuous:
        raise InputError(
            "a head-driven model has no phrase with a gap", hint="Give --lexicalized or --discontinuous."
        )
    splitting = {"grammars": grammars, "seed": seed, "resume": resume or None}
    if latent is None and (idle := [name for name, value in splitting.items() if value is not None]):
        raise InputError(f"--{idle[0]} is for --latent")
    if latent is not None and (lexicalized or parent or markov is not None):
        rival = "--lexicalized" if lexicalized else "--parent" if parent else "--markov"
        raise InputError(
            f"--latent learns its own contexts, in place of {rival}", hint="Give one or the other."
        )
    if resume and is_stream(output):
        raise InputError("--resume needs -o FILE, the file that the earlier run wrote")
    if lexicalized and given:
        warn(f"a head-driven model has its own contexts, so it ignores --{', --'.join(given)}")
    protect(output, [heads, *(file for path in treebanks for file in tree_files(path))])
    if not (lexicalized or discontinuous) and (flag := _FLAGS_OF_SUFFIXES.get(suffix(output))):
        message = f"a `{suffix(output)}` file is for another kind of model"
        raise InputError(message, hint=f"Give {flag}, or name it `.pcfg`.")
    check_destination(
        output, LexicalizedPCFG.kind if lexicalized else LCFRS.kind if discontinuous else "plain"
    )
    rules = HeadRules.load(heads) if heads else None
    sample = Sample()
    trees = map(sample.add, read_treebank(treebanks, skip_bad=skip_bad, gaps=discontinuous))
    if latent is None:
        model: Grammar = (
            induce_head_driven(trees, rules)
            if lexicalized
            else induce(trees, **given, discontinuous=discontinuous)
        )
        save(model.to_text(), output)
    else:
        from deductive.cli.splitting import trained
        from deductive.learning.latent.model import latent_grammar
        from deductive.learning.latent.training import Training

        check_options(**given)
        training = Training(
            encoded(trees) if discontinuous else trees,
            given.get("smoothing", SMOOTHING),
            given.get("rare", RARE),
            jobs,
        )
        members = trained(training, latent, grammars or 1, seed or 0, output, resume)
        split, unsplit = (latent_grammar(training, own) for own in (members, [training.unsplit]))
        save((decoded(split) if discontinuous else split).to_text(), output)
        # The model parses the same sentences as this one, which is much smaller.
        model = decoded(unsplit) if discontinuous else unsplit
    note(f"learned from {sample.seen:,} tree{'s' * (sample.seen != 1)}")
    check_model(model, sample)
