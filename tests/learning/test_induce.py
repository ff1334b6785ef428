import math
from collections import Counter
from itertools import islice

import nltk
import pytest

from deductive import Grammar, Lattice, Parser
from deductive.basics.errors import InputError
from deductive.grammars.cnf import convert
from deductive.grammars.induced import is_reserve, treebank_label
from deductive.grammars.spelling import signatures
from deductive.learning.induce import induce
from deductive.learning.scoring import evaluate
from deductive.learning.treebank import read_treebank
from deductive.trees.tree import read_trees
from tests.support import DATA, ROOT, needs_data

TREES = list(read_treebank(ROOT / "docs" / "examples" / "harbour.mrg"))
PAINTED = "(ROOT (S (NP (DT The) (NN crew)) (VP (VBD painted) (NP (DT the) (NN hull))) (. .)))"
every_model = pytest.mark.parametrize(
    "options",
    [
        {"parent": parent, "markov": markov, "smoothing": smoothing}
        for parent in (False, True)
        for markov in (None, 0, 1, 2)
        for smoothing in (0, 1)
    ],
    ids=str,
)


def parser(grammar, spec="cky", semiring="viterbi", **options):
    """Through the text, which must be all that parsing needs."""
    stored = Grammar.from_string(grammar.to_text())
    assert stored == grammar
    return Parser(spec, stored, semiring=semiring, **options)


def tags_of(tree):
    return [node.label for node in tree.subtrees() if isinstance(node.children[0], str)]


def test_without_smoothing_the_weights_are_those_of_nltk():
    productions = [production for tree in TREES for production in tree.to_nltk().productions()]
    expected = nltk.induce_pcfg(nltk.Nonterminal("ROOT"), productions).productions()
    found = {str(p): p.weight for p in induce(TREES, smoothing=0, rare=0).productions if not is_reserve(p)}
    assert found == pytest.approx({str(p).rpartition(" [")[0]: p.prob() for p in expected})


@every_model
def test_each_left_side_sums_to_one(options):
    sums = Counter()
    for production in induce(TREES, **options).productions:
        sums[production.lhs] += production.weight
    assert list(sums.values()) == pytest.approx([1] * len(sums))


@every_model
def test_a_training_tree_comes_back_in_its_own_labels_and_no_tree_comes_twice(options):
    parsing = parser(induce(TREES, **options))
    for tree in TREES[:3]:
        found = list(islice(parsing.parse(tree.leaves()).trees(), 30))
        assert tree in found
        assert len(set(found)) == len(found)


@pytest.mark.parametrize("spec", ["cky", "earley"])
def test_unknown_words_are_tagged_by_their_spelling_and_shown_as_given(spec):
    result = parser(induce(TREES, parent=True, markov=2), spec).parse("The crew painted the hull .")
    assert (str(result.tree), list(result.unknown_words)) == (PAINTED, [])
    assert result.tree.log_weight == pytest.approx(result.log_value)


def test_endings_are_learned_in_any_script():
    stems = ["чит", "дел", "игр", "дум", "зн", "бег"]
    text = "".join(f"(S (V {stem}ать)) (S (N {stem}ость))" for stem in stems)
    parsing = parser(induce(read_trees(text)))
    assert [tags_of(parsing.parse(word).tree) for word in ("плавать", "гордость")] == [["V"], ["N"]]


def test_a_treebank_with_no_rare_word_still_has_unknown_words():
    assert str(parser(induce(TREES * 30, parent=True)).parse("The crew painted the hull .").tree) == PAINTED


def test_without_a_model_of_unknown_words_they_are_named():
    result = parser(induce(TREES, rare=0)).parse("The crew painted the boat .")
    assert (result.tree, list(result.unknown_words)) == (None, ["painted"])


def test_a_token_is_read_as_the_word_that_the_treebank_has_for_it():
    model = induce(read_trees("(S (N boats) (-LRB- -LRB-) (N Boats2))"))
    assert [arc.word for arc in model.read(["Boats", "(", "BOATS"]).arcs] == ["boats", "-LRB-", "boats"]
    assert model.read(["boats", "Boats"]).arcs[1].word != "boats"


def test_parent_annotation_tells_subjects_from_objects():
    trees = list(read_trees("(S (NP (P we)) (VP (V saw) (NP (N land))))"))
    plain, annotated = (parser(induce(trees, parent=p, smoothing=0, rare=0)) for p in (False, True))
    assert [p.parse("we saw land").value for p in (plain, annotated)] == pytest.approx([0.25, 1])
    assert [p.parse("land saw we").value for p in (plain, annotated)] == pytest.approx([0.25, 0])


@pytest.mark.parametrize(("markov", "expected"), [(None, 0), (0, (2 / 3) ** 4 / 3), (1, 1 / 16), (2, 0)])
def test_markovization_forgets_all_but_the_latest_children(markov, expected):
    # After the first child come A, A and N. A follows A once in two times, and A A never.
    trees = read_trees("(NP (D the) (A old) (A old) (N boat))")
    result = parser(induce(trees, markov=markov, smoothing=0, rare=0)).parse("the old old old old boat")
    assert result.value == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, {"parent": True, "markov": 2}, {"smoothing": 0, "rare": 0}], ids=str)
def test_a_tagged_token_has_its_own_tag_even_if_it_never_had_it(options):
    parsing = parser(induce(TREES, **options))
    tags = ["DT", "NN", "VBD", "DT", "NN", "."]
    result = parsing.parse(["The", "watched", "pilot", "xyzzy", "the", "."], tags=tags)
    assert {tuple(tags_of(tree)) for tree in islice(result.trees(), 10)} == {tuple(tags)}
    assert result.tree.leaves() == ["The", "watched", "pilot", "xyzzy", "the", "."]


def test_a_tree_weighs_the_same_with_its_tags_given():
    parsing = parser(induce(TREES * 4, parent=True, markov=2))
    raw = parsing.parse("The crew painted the hull .")
    assert parsing.parse(raw.tree.leaves(), tags=tags_of(raw.tree)).log_value == pytest.approx(raw.log_value)


def test_a_tag_that_the_treebank_lacks_is_named_with_its_word():
    result = parser(induce(TREES)).parse(["Mara", "docked"], tags=["NNP", "VERB"])
    assert (result.tree, list(result.unknown_words)) == (None, ["docked/VERB"])


@pytest.mark.parametrize("options", [{}, {"parent": True, "markov": 2}], ids=str)
@pytest.mark.parametrize(
    "text",
    [
        "(ROOT (S ('' '') (# #) (NP|<DT-NN> (PRP$ it's) (`` \"'))  (-LRB- -LRB-) (ADVP|PRT (, ,))))",
        "(ROOT (A^B (% %) (%5E |) (-> ->) (A^B|<C> (ε ε)) ([0.5] [0.5]) (%start %model)))",
        "(ROOT (S (NP we) (VP gave (NP (D the) (N oar)) to (NP Mara))))",
    ],
)
def test_awkward_labels_and_words_without_tags_survive(text, options):
    (tree,) = read_trees(text)
    assert parser(induce([tree], **options)).parse(tree.leaves()).tree == tree


def test_a_label_can_be_the_start_although_its_symbols_are_annotated():
    model = induce(TREES, parent=True)
    assert str(parser(model, start="NP").parse("the boat").tree) == "(NP (DT the) (NN boat))"
    with pytest.raises(InputError, match="`NQ` has no rule"):
        model.with_start(["NQ"])


def test_posteriors_map_to_the_treebanks_labels():
    posteriors = (
        parser(induce(TREES, parent=True), semiring="inside").parse("Mara thanked Mara .").posteriors()
    )
    whole = sum(
        p for (symbol, *span), p in posteriors.items() if (treebank_label(symbol), *span) == ("S", 0, 4)
    )
    assert whole == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:.*do not sum to one")
@pytest.mark.parametrize("to", ["cnf", "binarized"])
def test_a_converted_model_is_still_a_model(to):
    parsing = parser(convert(induce(TREES, parent=True, markov=1), to, "viterbi"))
    raw = parsing.parse("The crew painted the hull .").tree
    assert str(raw) == PAINTED
    assert parsing.parse(raw.leaves(), tags=tags_of(raw)).tree == raw


def test_a_stored_model_of_version_1_still_opens():
    model = Grammar.load(ROOT / "tests" / "learning" / "version-1.pcfg")
    parsing = Parser("cky", model, semiring="viterbi")
    result = parsing.parse("Mara rowed")
    assert str(result.tree) == "(ROOT (S (N^P Mara) (V rowed)))"
    assert result.log_value == pytest.approx(math.log(0.25 * 0.5 * 0.75))
    assert parsing.parse(["Mara", "rows"], tags=["N^P", "V"]).value == pytest.approx(0.25 * 0.5)


@pytest.mark.parametrize(
    ("word", "first", "narrowest"),
    [
        ("rowing", False, "lower -ing"),
        ("Mara", False, "capital -ara"),
        ("Mara", True, "opening -ara"),
        ("B-52", True, "upper+digit+hyphen --00"),
        ("3.5", False, "signs+digit -.0"),
        ("船", False, "lower"),
    ],
)
def test_the_classes_of_spelling_are_those_that_version_1_documents(word, first, narrowest):
    assert signatures(word, first)[-1] == f"<unknown {narrowest}>"


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("%model pcfg 2", "version 2 of its format"),
        ("%model", "known format"),
        ("%model pcfg one", "known format"),
    ],
)
def test_a_model_of_another_version_is_refused(header, message):
    with pytest.raises(InputError, match=f"<string>:2:1: .*{message}"):
        Grammar.from_string(f"# A model\n{header}\nS -> 'a' [1]")


@pytest.mark.parametrize(
    "options", [{"markov": -1}, {"smoothing": -1}, {"smoothing": math.nan}, {"rare": -1}]
)
def test_options_out_of_range_are_refused(options):
    with pytest.raises(InputError, match=r"is (-1|nan)"):
        induce(TREES, **options)


def test_no_trees_is_an_error():
    with pytest.raises(InputError, match="no trees"):
        induce(read_trees("(())"))


@pytest.mark.slow
@needs_data
def test_f1_on_the_penn_sample_is_at_least_75():
    model = induce(read_treebank(DATA / "wsj" / "train"), parent=True, markov=2)
    parsing = Parser("cky", model, semiring="viterbi")
    gold = [tree for tree in read_treebank(DATA / "wsj" / "test") if len(tree.leaves()) <= 40]
    assert evaluate(gold, (parsing.parse(tree.leaves()).tree for tree in gold)).short.f1 >= 75


def test_a_lattice_with_one_path_weighs_as_its_sentence():
    """A capital says less at the start of a sentence, so an unknown word is read by its place."""
    text = "(S (NP (NNP Ann)) (VP (VBZ sees) (NP (NNP Bo)))) (S (NP (NNS Cats)) (VP (VBZ purr)))"
    made, words = parser(induce(list(read_trees(text))), semiring="inside"), ["Dogs", "sees", "Cy"]
    lattice = Lattice([(at, at + 1, word, 1.0) for at, word in enumerate(words)])
    assert made.parse(lattice).log_value == pytest.approx(made.parse(words).log_value)
    with pytest.raises(InputError, match="no tags"):
        made.parse(lattice, ["NNP"])
