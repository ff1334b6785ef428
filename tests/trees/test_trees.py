import copy
import math
import pickle
import re
from xml.etree import ElementTree

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from deductive.basics.errors import InputError
from deductive.basics.text import clean, read_text
from deductive.trees.node import fold
from deductive.trees.tree import NO_PARSE, Tree, located_trees, read_trees, rebuild
from tests.support import DATA, needs_data

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=300)
TIME_FLIES = Tree("S", (Tree("NP", ("time",)), Tree("VP", ("flies",))))
PIECES = [*"()[]{}\\ \n\t#aSu&\xa0\u0307\x1b", "\\u0041", "N[", "-LRB-", "f(x)", "0=", "##", "\U0001f600"]
texts = st.lists(st.sampled_from(PIECES), max_size=5).map("".join)
trees = st.recursive(
    st.builds(Tree, texts),
    lambda inner: st.builds(Tree, texts, st.lists(inner | texts, max_size=3).map(tuple), st.none() | texts),
    max_leaves=6,
)


def chain(depth):
    tree = Tree("S", ("end",))
    for _ in range(depth):
        tree = Tree("S", ("a", tree))
    return tree


def test_a_tree_prints_as_one_line_of_brackets():
    assert str(TIME_FLIES) == "(S (NP time) (VP flies))"
    assert TIME_FLIES.leaves() == ["time", "flies"]
    assert [node.label for node in TIME_FLIES.subtrees()] == ["S", "NP", "VP"]


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("(A)", Tree("A")),
        ("(())", NO_PARSE),
        ("( (S a))", Tree("", (Tree("S", ("a",)),))),
        ("(S{saw} (V{saw} saw))", Tree("S", (Tree("V", ("saw",), "saw"),), "saw")),
        ("(-LRB- -LRB-)", Tree("-LRB-", ("-LRB-",))),
        (r"(CD 1\/2 \*)", Tree("CD", (r"1\/2", r"\*"))),
        (r"(E \( x \))", Tree("E", ("(", "x", ")"))),
        (r"(N New\u0020York)", Tree("N", ("New York",))),
        (r"(S[dcl]\NP a)", Tree(r"S[dcl]\NP", ("a",))),
        ("(S ([ [) (] ]))", Tree("S", (Tree("[", ("[",)), Tree("]", ("]",))))),
        (r"(NP[AGR=[NUM=sg], SEM=<\P.P(x)>] a)", Tree(r"NP[AGR=[NUM=sg], SEM=<\P.P(x)>]", ("a",))),
        ("(S[+Q, T=a]/NP[] (NP[]/NP[]))", Tree("S[+Q, T=a]/NP[]", (Tree("NP[]/NP[]"),))),
    ],
)
def test_brackets_are_written_and_read_as_documented(text, tree):
    assert str(tree) == text
    assert Tree.from_string(text) == tree


@seeded
@given(trees)
@example(Tree("N[", ("a", "]")))
@example(Tree("", ("a",)))
def test_any_tree_reads_back_from_a_file(tree):
    assert str(tree).isprintable()
    assert list(read_trees(clean(f"{tree}\n{tree}\n"))) == [tree, tree]


@seeded
@given(st.lists(st.sampled_from([*PIECES, "(", ")", "(S "])).map("".join))
def test_any_text_gives_trees_or_an_error_with_a_line(text):
    try:
        found = list(read_trees(text, "f"))
    except InputError as error:
        assert error.location.text == text.split("\n")[error.location.line - 1]
    else:
        assert [Tree.from_string(str(tree)) for tree in found] == found


def test_each_tree_has_its_line_however_the_file_is_laid_out():
    text = "# a comment\n*x* Penn's header *x*\n\n( (S\n   (A a) ))\n(B b) (C c)\n(())"
    assert [(tree.leaves(), at.line) for tree, at in located_trees(text)] == [
        (["a"], 4),
        (["b"], 6),
        (["c"], 6),
        ([], 7),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(A a)\n(B (b c)\n(C c)", "bank.mrg:2:1: .*never closed"),
        ("(A a)\n(B b))", "bank.mrg:2:6: .*closes nothing"),
        ("(A a)\n\nTitle\n(B b)", "bank.mrg:3:1: `Title` stands outside"),
    ],
)
def test_unbalanced_brackets_name_file_and_line(text, message):
    with pytest.raises(InputError, match=message):
        list(read_trees(text, "bank.mrg"))


@pytest.mark.parametrize("text", ["", "(A a) (B b)"])
def test_from_string_wants_one_tree(text):
    with pytest.raises(InputError, match="expected one tree"):
        Tree.from_string(text)


def test_equality_sees_labels_heads_and_words_but_not_weights():
    tree = Tree("A", ("a",), "a", log_weight=-1.0)
    assert len({tree, Tree("A", ("a",), "a")}) == 1
    others = [Tree("A", ("a",)), Tree("B", ("a",), "a"), Tree("A", (Tree("a"),), "a"), Tree("A", (), "a")]
    assert tree not in others


def test_a_copy_keeps_every_field():
    copied = pickle.loads(pickle.dumps(Tree("A", ("a",), "a", ("f", 1), -2.0)))
    assert (copied.head, copied.features, copied.log_weight) == ("a", ("f", 1), -2.0)


def test_shared_subtrees_are_compared_hashed_and_copied_once():
    tree = Tree("A")
    for _ in range(200):
        tree = Tree("A", (tree, tree))
    copied = copy.deepcopy(tree)
    same = copied == tree and hash(copied) == hash(tree)
    assert same
    assert fold(tree, lambda _, sizes: 1 + sum(sizes), len) == 2**201 - 1


def test_rebuild_can_splice_delete_and_number_the_words():
    shared = Tree("N", ("a",))
    tree = Tree("S", (Tree("splice", (shared, shared)), Tree("delete")))
    numbers = iter("12")

    def node(old, children):
        return list(children) if old.label.islower() else [Tree(old.label, children)]

    assert rebuild(tree, node, lambda _: next(numbers), share=False) == [Tree.from_string("(S (N 1) (N 2))")]


@pytest.mark.slow
def test_depth_is_no_limit_and_output_is_linear_in_it():
    tree = chain(10_000)
    for copied in Tree.from_string(str(tree)), pickle.loads(pickle.dumps(tree)), copy.deepcopy(tree):
        assert copied == tree
        assert hash(copied) == hash(tree)
    assert tree != chain(10_001)
    assert len(tree.leaves()) == 10_001
    for show in lambda tree: tree.draw(80), Tree.to_svg, Tree.to_latex:
        assert len(show(tree)) < 13 * len(show(chain(1000)))


def test_a_tree_that_fits_is_drawn_from_the_top():
    assert Tree.from_string("(S{saw} (NP I) (V saw) (Gap))").draw(80).splitlines() == [
        "   S(saw)",
        "┌────┼────┐",
        "NP   V   Gap",
        "│    │    │",
        "I   saw   ε",
    ]


def test_a_wide_tree_is_drawn_as_an_outline():
    assert TIME_FLIES.draw(10).splitlines() == ["S", "├─ NP ─ time", "└─ VP ─ flies"]


def test_wide_characters_keep_the_columns_straight():
    _, _, labels, bars, _ = Tree.from_string("(S (名詞 猫) (V x))").draw(80).splitlines()
    assert cell_len(labels[: labels.index("V")]) == bars.rindex("│")


@seeded
@given(st.lists(st.integers(0, 3), max_size=25), st.sampled_from([20, 200]))
def test_a_drawing_shows_each_word_once(shape, width):
    stack = [f"w{index}." for index in range(len(shape) + 1)]
    for index, size in enumerate(shape):
        at = index % len(stack)
        stack[at : at + size] = [Tree("L" * (1 + index % 9), tuple(stack[at : at + size]))]
    tree = Tree("S", tuple(stack))
    assert sorted(re.findall(r"w\d+\.", tree.draw(width))) == sorted(tree.leaves())


HOSTILE = Tree("<script>", ("&", "$x_1$", "=1+1", "[a,b]", "\\input{x}", "50%", "\x1b[31m", "\u202e"))


def test_control_characters_never_reach_the_terminal():
    for text in str(HOSTILE), HOSTILE.draw(200), HOSTILE.draw(10):
        assert text.replace("\n", "").isprintable()


def test_markup_stays_text_in_svg():
    svg = ElementTree.fromstring(HOSTILE._repr_svg_())
    shown = [element.text for element in svg if element.tag.endswith("text")]
    assert shown == ["<script>", *HOSTILE.leaves()[:-2], r"\u001b[31m", r"\u202e"]


def test_markup_stays_text_in_latex():
    tree = Tree("A_1", ("$", "[a,b]", "\\input{x}", Tree("B", head="%")))
    assert tree.to_latex().splitlines() == [
        r"\begin{forest} for tree={parent anchor=south, child anchor=north}",
        r"  [{A\_1} [{\$}] [{[a,b]}] [{\textbackslash{}input\{x\}}] [{B(\%)} [{$\varepsilon$}]]]",
        r"\end{forest}",
    ]


def test_trees_convert_to_and_from_nltk():
    nltk = pytest.importorskip("nltk")
    text = "(S{saw} (NP I) (Gap) (VP saw))"
    assert Tree.from_string(text).to_nltk() == nltk.Tree.fromstring(text)
    assert Tree.from_nltk(nltk.Tree.fromstring(text)) == Tree.from_string(text)
    assert Tree.from_nltk(chain(5000).to_nltk()) == chain(5000)
    weighted = nltk.ProbabilisticTree("S", ["a"], prob=0.25)
    assert Tree.from_nltk(weighted).log_weight == pytest.approx(math.log(0.25))
    with pytest.raises(InputError, match="not str"):
        Tree.from_nltk(text)


@needs_data
def test_the_treebank_is_read_as_nltk_reads_it():
    nltk = pytest.importorskip("nltk")
    texts = [read_text(path) for path in sorted((DATA / "wsj" / "test").iterdir())]
    ours = [tree.to_nltk() for text in texts for tree in read_trees(text)]
    assert len(ours) == 245
    assert ours == [tree for text in texts for tree in nltk.Tree.fromstring(f"(FILE {text})")]
