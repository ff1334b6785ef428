"""What programs depend on. To add to these tables is free, and to take from them breaks users.

The command line's flags and JSON fields are pinned in cli/test_surface.py.
"""

import importlib
import inspect
import pkgutil
import re

import pytest

import deductive
from deductive.learning.parameters import Parameters

SIGNATURES = {
    ":Parser": "(spec, grammar=None, semiring=None, *, backend='auto', start=None, facts=None, "
    "agenda=None, first=False, max_items=None, timeout=None, prune=True, force=False, encoding=None, schedule=None, "
    "decode=None, beam=None, beam_size=None, coarse=None, threshold=None)",
    ":Parser.parse": "(sentence=(), tags=None, *, scores=None, facts=None, within=None)",
    ":Parser.parse_many": "(sentences, jobs=1, *, cluster=None, trees=True)",
    ":Parser.trace": "(sentence=(), tags=None)",
    ":Parser.replay": "(tree)",
    ":Result.trees": "(k=None)",
    ":Result.sample": "(count, seed=None)",
    ":Result.posteriors": "(at_least=0.0)",
    ":Result.expected_counts": "()",
    ":Result.outside": "(relation)",
    ":Result.marginals": "(relation, at_least=0.0)",
    ":Result.inferences": "(rule, at_least=0.0)",
    ":Term": "(functor, *arguments)",
    ":Result.derivation": "()",
    ":Distribution": "(spec, scores, lengths, *, sequences=None, threads=None, backend='auto', schedule=None)",
    ":Distribution.log_prob": "(structure, strict=True)",
    ":Distribution.cross_entropy": "(other)",
    ":Distribution.kl": "(other)",
    ":Distribution.topk": "(k)",
    ":Distribution.best": "(relation)",
    ":Distribution.posteriors": "(relation)",
    ":Distribution.sample": "(count, seed=None)",
    ":Grammar.load": "(path, *, lexicon=None, normalize=False, encoding=None)",
    ":Grammar.from_string": "(text, format='cfg', *, lexicon=None, normalize=False)",
    ":Grammar.normalized": "()",
    ":Grammar.from_nltk": "(grammar)",
    ":Grammar.to_nltk": "()",
    ":Grammar.to_text": "()",
    ":Grammar.save": "(path)",
    ":Tree": "(label, children=(), head=None, features=None, log_weight=None)",
    ":Tree.from_string": "(text)",
    ":Tree.from_nltk": "(tree)",
    ":Tree.to_nltk": "()",
    ":Tree.leaves": "()",
    ":Tree.subtrees": "()",
    ":Tree.draw": "(width=None)",
    ":Tree.to_svg": "()",
    ":Tree.to_latex": "()",
    ":Lattice": "(arcs)",
    ":Lattice.load": "(path, *, encoding=None)",
    ":PrefixParser": "(grammar, *, backend='auto', start=None, max_items=None, timeout=None)",
    ":PrefixParser.parse": "(sentence)",
    ":PrefixParser.start": "()",
    ".parsing.prefixes:PrefixState.advance": "(word)",
    ".parsing.prefixes:PrefixState.next_words": "()",
    ":Semiring.plus": "(a, b)",
    ":Semiring.times": "(a, b)",
    ":Semiring.weight": "(weight)",
    ":Semiring.star": "(a)",
    ":Semiring.rank": "(weight)",
    ":Semiring.report": "(a)",
    ":Semiring.log": "(a)",
    ":Semiring.samples": "()",
    ":Semiring.same": "(a, b, tolerance)",
    ":Spec.load": "(spec, *, encoding=None)",
    ":Spec.from_string": "(text, name='spec')",
    ":Spec.to_latex": "()",
    ":FeatureStructure": "(source='[]')",
    ":FeatureStructure.unify": "(other)",
    ":FeatureStructure.subsumes": "(other)",
    ":FeatureStructure.clash": "(other)",
    ":FeatureStructure.get": "(path, default=None)",
    ":FeatureStructure.draw": "()",
    ":FeatureStructure.to_nltk": "(category=False)",
    ":hook": "(modes, name=None, *, weighted=False)",
    ".workbench:verify": "(spec, *, seed=0, grammars=200, semiring=None, prefix=False, backend='auto', facts=None)",
    ".workbench:compare": "(grammar, sentences, specs=None, semiring=None, *, gold=None, parameters=<Parameters>, "
    "by_rule=False, jobs=1, cluster=None, **options)",
    ".workbench:explain": "(parser, sentence=(), item=None, *, tags=None, raw=False)",
    ".workbench:chart": "(parser, sentence=(), tags=None, *, raw=False)",
    ".workbench:search_tree": "(parser, sentence=(), tags=None, *, raw=False)",
    ".learning.arcs:to_arcs": "(tree, rules=None)",
    ".workbench:check_grammar": "(grammar, *, backend='auto')",
    ".workbench:run_suite": "(grammar, suite, *, encoding=None, **options)",
    ".workbench:generate": "(grammar, count=None, *, seed=None, all=False, max_length=None, backend='auto')",
    ".workbench:weigh": "(grammar, tree)",
    ".grammars.cnf:convert": "(grammar, to='cnf', preserve='inside', factor='left')",
    ".learning.conllu:to_conllu": "(tree, rules=None, tokens=(), *, sent_id=None)",
    ".learning.conllu:from_conllu": "(text, path='<string>', heads=False, *, crossing='refuse')",
    ".learning.dependencies:to_dependencies": "(tree, rules=None)",
    ".learning.dependencies:to_tree": "(sentence, heads=False, gaps=False)",
    ".learning.em:rounds": "(grammar, sentences, e_step=None)",
    ".learning.induce:induce": "(trees, *, parent=None, markov=None, smoothing=1.0, rare=2, "
    "latent=None, grammars=1, seed=0, jobs=1, discontinuous=False)",
    ".learning.scoring:evaluate": "(gold, predicted, parameters=<Parameters>)",
    ".learning.treebank:read_treebank": "(paths, *, skip_bad=False, encoding=None, gaps=False)",
}
ATTRIBUTES = {
    "Parser": "grammar semiring spec backend",
    "Result": "value log_value tokens unknown_words seconds tree stats",
    "Tree": "label children head features log_weight",
}


def described(function):
    """The parameters with their defaults, and without their types."""
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    text = str(signature.replace(parameters=bare, return_annotation=signature.empty))
    return re.sub("<function .*?>", "<function>", text.replace(repr(Parameters()), "<Parameters>"))


def test_the_exported_names():
    errors = {"DeductiveError", "DeductiveWarning", "InputError", "LimitError"}
    pinned = {name.partition(":")[2].partition(".")[0] for name in SIGNATURES if name.startswith(":")}
    assert set(deductive.__all__) == errors | pinned | {"Word"}
    assert issubclass(deductive.InputError, deductive.DeductiveError)
    assert issubclass(deductive.LimitError, deductive.DeductiveError)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_signature(name):
    assert described(pkgutil.resolve_name(f"deductive{name}")) == SIGNATURES[name]


@pytest.mark.parametrize(
    "name", [name for name in SIGNATURES if name.startswith((".learning.", ".grammars."))]
)
def test_a_deep_name_is_also_in_its_package(name):
    module, _, function = f"deductive{name}".partition(":")
    package = importlib.import_module(module.rpartition(".")[0])
    assert (
        getattr(package, function) is pkgutil.resolve_name(f"deductive{name}") and function in package.__all__
    )


def test_the_attributes():
    parser = deductive.Parser(None, deductive.Grammar.from_string("S -> 'a' [1.0]"), backend="python")
    result = parser.parse("a")
    for instance in (parser, result, result.tree):
        assert all(hasattr(instance, name) for name in ATTRIBUTES[type(instance).__name__].split())
    assert result.stats == (result.stats.items, result.stats.inferences)
    assert result.derivation()[0]._fields == ("rule", "item", "antecedents")
    prefixes = deductive.PrefixParser(parser.grammar, backend="python").parse("a")
    assert prefixes._fields == ("tokens", "log_prefix", "surprisal", "unknown_words")
