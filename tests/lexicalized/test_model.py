import math
import pickle
from collections import defaultdict
from itertools import islice
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deductive import Grammar, Parser
from deductive.basics.errors import InputError
from deductive.grammars.lexicalized.backoff import Backoff
from deductive.grammars.lexicalized.lexicon import Lexicon
from deductive.learning.head_driven import induce_head_driven
from deductive.learning.heads import read_head_rules
from deductive.learning.scoring import evaluate
from deductive.learning.treebank import read_treebank
from deductive.trees.tree import Tree
from tests.support import DATA, ROOT, needs_data

EXAMPLES = ROOT / "docs" / "examples"
TREES = list(read_treebank(EXAMPLES / "harbour.mrg"))
MODEL = induce_head_driven(TREES)
STORED = Path(__file__).with_name("version-1.lpcfg")
AMBIGUOUS = "Mara followed the pilot of the boat into the fog ."
SEEDED = settings(derandomize=True, database=None, deadline=None)


def induce(*trees):
    return induce_head_driven(map(Tree.from_string, trees))


def test_raw_tokens_get_trees_in_the_treebanks_labels():
    *_, gold = read_treebank(EXAMPLES / "harbour-test.mrg")
    result = Parser(None, MODEL).parse("The boat drifted into the fog .")
    assert (result.tree, list(result.unknown_words)) == (gold, [])


def test_head_words_decide_an_attachment():
    verb = "(ROOT (VP (VB eat) (NP (NN soup)) (PP (IN with) (NP (NN {})))))"
    noun = "(ROOT (VP (VB eat) (NP (NP (NN soup)) (PP (IN of) (NP (NN {}))))))"
    parser = Parser(None, induce(*[verb.format("spoons"), noun.format("leeks")] * 10))
    assert str(parser.parse("eat soup with leeks").tree) == verb.format("leeks")
    assert str(parser.parse("eat soup of spoons").tree) == noun.format("spoons")


def test_dependents_combine_as_no_one_tree_had_them():
    model = induce("(ROOT (VP (RB now) (VB go)))", "(ROOT (VP (VB go) (NN home)))")
    assert str(Parser(None, model).parse("now go home").tree) == "(ROOT (VP (RB now) (VB go) (NN home)))"


def test_witten_bell_weighs_a_context_by_its_events_and_outcomes():
    events = {("a", "x"): [(("h",), "yes", 3), (("g",), "no", 1)], ("a", "y"): [(("h",), "no", 4)]}
    backoff = Backoff(events, (0, 2, 1))
    for_shape = (3 + 2 * 2 * 3 / 8) / (4 + 2 * 2)
    assert backoff.for_any_head(("a", "x")) == pytest.approx({"yes": for_shape, "no": 1 - for_shape})
    assert backoff.choice(("a", "x"), "yes").given(("h",)) == pytest.approx((3 + for_shape) / (3 + 1))
    assert backoff.choice(("a", "x"), "yes").given(("unseen",)) == pytest.approx(for_shape)
    assert backoff.choice(("a", "unseen"), "yes").given(("h",)) == pytest.approx(3 / 8)


def test_each_tags_words_sum_to_one():
    lexicon, sums = Lexicon(MODEL.counts.words), defaultdict(float)
    for entry in lexicon._entries:
        for tag in lexicon.tags_of(entry):
            sums[tag] += lexicon.of_head(lexicon.head_of(entry), tag) * lexicon.of_entry(entry, tag)
    assert sums == pytest.approx({word.tag: 1 for word in MODEL.counts.words})


def test_the_probabilities_of_all_sentences_sum_to_one():
    model = induce(*["(ROOT (S (N a) (V b)))", "(ROOT (S (V b)))"] * 5)
    parser = Parser(None, model, semiring="inside", prune=False)
    words = ["a", "b", "unseen"]
    sentences = [[last] for last in words] + [[first, last] for first in words for last in words]
    total = sum(parser.parse(sentence).value for sentence in sentences)
    # What is missing belongs to longer sentences, and to heads whose tags the skeleton rules out.
    assert 0.7 < total <= 1


@pytest.mark.parametrize("prune", [True, False])
def test_both_specs_and_back_ends_agree(prune):
    results = [
        Parser(spec, MODEL, semiring="inside", backend=backend, prune=prune).parse("Mara watched the pilot .")
        for spec in ("lexicalized", "eisner-satta")
        for backend in ("python", "native")
    ]
    assert results[0].value > 0
    assert [result.log_value for result in results] == pytest.approx([results[0].log_value] * 4)


def test_pruning_saves_work_and_keeps_the_best_tree():
    pruned, whole = (Parser(None, MODEL, prune=prune).parse(AMBIGUOUS) for prune in (True, False))
    assert (pruned.tree, pruned.log_value) == (whole.tree, pytest.approx(whole.log_value))
    assert pruned.stats.items < whole.stats.items / 2


def test_pruning_that_leaves_no_parse_is_loosened():
    loosened, whole = (
        Parser(None, MODEL, "inside", **options).parse(AMBIGUOUS)
        for options in ({"threshold": 1}, {"prune": False})
    )
    assert -math.inf < loosened.log_value < whole.log_value and not loosened.exact


def test_coarser_levels_prune_the_models_own_coarser_grammar():
    pruned, whole = (
        Parser(None, MODEL, **options).parse(AMBIGUOUS) for options in ({"coarse": r"\|.*"}, {"prune": False})
    )
    assert pruned.tree == whole.tree and pruned.stats.items < whole.stats.items


def test_no_tree_comes_twice_though_its_heads_do_not_show():
    model = induce("(ROOT (X (A a) (A a) (B b)))", "(ROOT (X (B b) (A a)))", "(ROOT (X (X (A a)) (X (B b))))")
    trees = list(islice(Parser(None, model, prune=False).parse("a a b a").trees(), 300))
    assert len(set(trees)) == len(trees) > 20


def test_a_given_tag_is_kept_even_on_a_word_that_never_had_it():
    tree = Parser(None, MODEL).parse(["Gulls", "pilot", "the", "."], tags=["NNS", "VBD", "NNS", "."]).tree
    assert str(tree) == "(ROOT (S (NP (NNS Gulls)) (VP (VBD pilot) (NP (NNS the))) (. .)))"


def test_a_tag_that_the_treebank_lacks_is_named():
    result = Parser(None, MODEL).parse(["Mara", "docked", "."], tags=["NNP", "VERB", "."])
    assert (result.tree, list(result.unknown_words)) == (None, ["docked/VERB"])


def test_any_label_can_be_the_start_and_is_stored():
    assert (
        str(Parser(None, MODEL, start="NP").parse("the old boat").tree) == "(NP (DT the) (JJ old) (NN boat))"
    )
    assert Grammar.from_string(MODEL.with_start(["NP"]).to_text(), "lpcfg").start == "NP"


def test_a_users_head_rules_shape_the_model():
    model = induce_head_driven(TREES, read_head_rules("NP left DT\n* right"))
    assert "*DT the | NN pilot" in model.to_text()


def test_a_plain_spec_is_refused_with_the_one_to_use():
    with pytest.raises(InputError, match="such as lexicalized"):
        Parser("cky", MODEL)


def test_no_trees_are_refused():
    with pytest.raises(InputError, match="no trees"):
        induce_head_driven([])


def test_the_first_format_still_opens():
    tree = Parser(None, Grammar.load(STORED)).parse("The pilot watched the ferry .").tree
    assert tree == TREES[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("head-driven 1", "head-driven 2", "Upgrade"),
        ("head-driven 1", "pcfg 1", "Name it `.pcfg`"),
        ("\nend\n", "\n", "before its `end`"),
        ("word 5", "word five", ":2:1: this is not a line"),
        ("*NN pilot", "NN pilot", "this is not a line"),
    ],
)
def test_a_damaged_model_is_refused_with_the_cause(old, new, cause):
    with pytest.raises(InputError, match=cause):
        Grammar.from_string(STORED.read_text().replace(old, new, 1), "lpcfg")


NAMES = st.text("aA%*|:# \t'é1", max_size=3)


@settings(SEEDED, max_examples=20)
@given(st.lists(NAMES, min_size=5, max_size=5))
def test_any_labels_and_words_survive_storing_and_parsing(names):
    phrase, tag, word, bare, root = names
    tree = Tree(root, (Tree(phrase, (Tree(tag or "T", (word,)), bare)),))
    model = induce_head_driven([tree])
    stored = Grammar.from_string(model.to_text(), "lpcfg")
    assert stored == model == pickle.loads(pickle.dumps(model))
    assert tree in islice(Parser(None, stored, backend="python").parse([word, bare]).trees(), 10)


@SEEDED
@given(st.integers(0, 3000), st.integers(0, 40), st.text("\n *|:%0N", max_size=3))
def test_an_edited_model_is_refused_or_reads_back(place, cut, inserted):
    text = STORED.read_text()
    try:
        model = Grammar.from_string(text[:place] + inserted + text[place + cut :], "lpcfg")
    except InputError:
        return
    assert Grammar.from_string(model.to_text(), "lpcfg") == model


@needs_data
def test_a_few_hundred_trees_are_enough_to_parse_short_sentences():
    trees = list(read_treebank(sorted((DATA / "wsj" / "train").iterdir())[:44]))
    held_out = [tree for tree in trees[500:] if len(tree.leaves()) <= 15][:20]
    parser = Parser(None, induce_head_driven(trees[:500]))
    assert evaluate(held_out, [parser.parse(tree.leaves()).tree for tree in held_out]).overall.f1 > 70
