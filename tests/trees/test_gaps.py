"""Trees whose words have positions."""

import copy
import pickle
import random
import re
from xml.etree import ElementTree

import pytest

from deductive import Grammar, Tree
from deductive.learning.conllu import from_conllu, to_conllu
from deductive.trees.gaps import continuous
from deductive.trees.node import Leaf
from deductive.workbench.grammar_tools.tree_weight import weigh
from tests.workbench.tex import compile_tex, needs_tex

WAKE = "(S (VP (V 0=wake) (PRT 2=up)) (NP 1=her))"


def random_tree(generator):
    nodes = [Leaf(f"w{at}", at) for at in range(generator.randint(1, 8))] + [Tree("E")]
    for number in range(100):
        generator.shuffle(nodes)
        size = generator.randint(1, 3)
        nodes[:size] = [Tree(f"N{number}", tuple(nodes[:size]))]
        if len(nodes) == 1:
            return nodes[0]


def test_positions_are_part_of_a_tree_and_of_its_copies():
    tree = Tree.from_string(WAKE)
    assert str(tree) == WAKE and tree.leaves() == ["wake", "her", "up"]
    assert pickle.loads(pickle.dumps(tree)) == copy.deepcopy(tree) == Tree.from_nltk(tree.to_nltk()) == tree
    assert Tree.from_string("(S (A 0=a 2=a) 1=a)") != Tree.from_string("(S (A 1=a 2=a) 0=a)")


@pytest.mark.parametrize(
    "words",
    [("0=a", "1=b"), ("1=2", "x"), ("0=a", "x=y", "z"), (Leaf("0=a", 1), Leaf("", 0), Leaf("\u0338", 2))],
)
def test_a_word_that_looks_like_a_position_reads_back(words):
    assert Tree.from_string(str(Tree("S", words))) == Tree("S", words)


def test_edges_cross_above_the_words_in_their_order():
    tree = Tree.from_string(WAKE)
    assert tree.draw(80).splitlines() == [
        " S",
        " ├─────┐",
        " VP    │",
        " ├─────│────┐",
        " V     NP  PRT",
        " │     │    │",
        "wake  her   up",
    ]
    assert "PRT ─ 2=up" in tree.draw(8)


def test_any_picture_shows_each_node_once_and_the_words_in_order():
    generator = random.Random(0)
    for tree in (random_tree(generator) for _ in range(100)):
        lines = tree.draw(200).splitlines()
        assert lines[-1].replace("ε", "").split() == tree.leaves()
        assert sorted(re.findall(r"[NE]\d*", " ".join(lines))) == sorted(n.label for n in tree.subtrees())
        texts = [text for text in ElementTree.fromstring(tree.to_svg()) if (text.text or "").startswith("w")]
        assert [text.text for text in sorted(texts, key=lambda text: float(text.get("x")))] == tree.leaves()
        places = re.findall(r"\{(w\d)\}, before drawing tree=\{x=([\d.]+)", tree.to_latex())
        assert [word for word, _ in sorted(places, key=lambda place: float(place[1]))] == tree.leaves()


@needs_tex
def test_latex_takes_a_tree_with_gaps(tmp_path):
    compile_tex(tmp_path, [Tree.from_string(WAKE).to_latex()])
    assert "Overfull" not in (tmp_path / "all.log").read_text(errors="replace")


def test_a_tree_is_continuous_if_each_phrase_has_a_run_of_words():
    generator = random.Random(1)
    for tree in (random_tree(generator) for _ in range(200)):
        spans = [[word.position for word in node.leaves()] for node in tree.subtrees()]
        found = continuous(tree)
        assert (found is not None) == all(span[-1] - span[0] == len(span) - 1 for span in spans if span)
        assert found is None or ("=" not in str(found) and found.leaves() == tree.leaves())


def test_dependencies_follow_the_sentence_and_give_the_gaps_back():
    text = to_conllu(Tree.from_string(WAKE))
    rows = [line.split("\t") for line in text.splitlines() if "\t" in line]
    assert [(row[1], row[6]) for row in rows] == [("wake", "0"), ("her", "1"), ("up", "1")]
    assert [str(tree) for tree in from_conllu(text, crossing="keep")] == [WAKE]


def test_no_grammar_weighs_a_gap():
    grammar = Grammar.from_string("S -> VP NP\nVP -> V PRT\nV -> 'wake'\nPRT -> 'her'\nNP -> 'up'")
    assert "gap" in weigh(grammar, WAKE).reason
