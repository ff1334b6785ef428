"""The Berkeley parser's grammars. As in that parser, at most one unary rule applies over a span."""

import gzip
import itertools
import random
from collections import defaultdict

import pytest

from deductive import Grammar, Parser
from deductive.grammars import convert
from deductive.grammars.tagged import with_tags
from deductive.workbench.grammar_tools.tree_weight import weigh
from tests.support import DATA, needs_data

pytestmark = pytest.mark.filterwarnings("error")

RULES = """\
S_0 -> NP_1 @S_0 0.5
@S_0 -> VP_0 ._0 1.0
@S_0 -> @S_0 1.0
ROOT_0 -> ROOT_0 1.0
ROOT_0 -> S_0 1.0
ROOT_0 -> VP_0 0.5
ROOT_0 -> V_0 0.5
S_0 -> VP_0 0.5
S_0 -> V_0 0.5
NP_1 -> N_0 0.25
NP_1 -> N_1 0.75
VP_0 -> V_0 1.0
"""
WORDS = "N owls [1.0, 0.5]\nN bats [0.0, 0.5]\nV hoot [1.0]\n. . [1.0]"
TREE = "(ROOT (S (NP (N owls)) (VP (V hoot)) (. .)))"


def reference(rules, lexicon, words, plus, weight_of=float):
    """CKY with two layers in each cell, straight from the files' text."""
    rows = [(a, rhs, weight_of(w)) for a, _, *rhs, w in map(str.split, rules.splitlines()) if rhs != [a]]
    unary, binary = [row for row in rows if len(row[1]) == 1], [row for row in rows if len(row[1]) == 2]
    entries = [line.split(None, 2) for line in lexicon.splitlines()]
    chart = {}
    for start, end in sorted(itertools.combinations(range(len(words) + 1), 2), key=lambda s: s[1] - s[0]):
        below = defaultdict(int)
        for tag, word, weights in entries if end == start + 1 else ():
            for state, weight in enumerate(weights.strip("[]").split(",") if word == words[start] else ()):
                below[f"{tag}_{state}"] = weight_of(weight) if float(weight) else 0
        for middle in range(start + 1, end):
            left, right = chart[start, middle], chart[middle, end]
            for a, (b, c), weight in binary:
                if b in left and c in right:
                    below[a] = plus(below[a], weight * left[b] * right[c])
        cell = chart[start, end] = dict(below)
        for a, (b,), weight in unary:
            if b in below:
                cell[a] = plus(cell.get(a, 0), weight * below[b])
    return chart[0, len(words)].get("ROOT_0", 0)


SEMIRINGS = {
    "inside": (lambda a, b: a + b, float),
    "viterbi": (max, float),
    "counting": (lambda a, b: a + b, lambda _: 1),
}


def random_files(draw):
    phrases, tags = ["S_0", "S_1", "NP_0", "@S_0"], ["N_0", "N_1", "V_0"]
    sides = [f"{a} -> {b} {c}" for a in phrases for b in phrases + tags for c in phrases + tags]
    sides = draw.sample(sides, 60)
    # The unary rules form cycles, which no tree may follow.
    unary = [f"{a} -> {b}" for a in ["ROOT_0", *phrases] for b in phrases + tags if a != b]
    lines = [f"{rule} {draw.random()}" for rule in sides + draw.sample(unary, 22)]
    lines += [f"{a} -> {a} 1.0" for a in ["ROOT_0", *phrases, *tags]]
    return "\n".join(lines), f"N a [{draw.random()}, 0.0]\nN b [0.5, {draw.random()}]\nV a [0.25]"


@pytest.mark.parametrize("semiring", SEMIRINGS)
@pytest.mark.parametrize("spec", ["cky", "earley", "left-corner"])
def test_closed_unary_rules_are_not_chained(spec, semiring):
    for seed in range(5):
        rules, lexicon = random_files(random.Random(seed))
        parser = Parser(spec, Grammar.from_string(rules, lexicon=lexicon), semiring, backend="python")
        for words in "a", "b", "ab", "bab":
            expected = reference(rules, lexicon, words, *SEMIRINGS[semiring])
            assert parser.parse(list(words)).value == pytest.approx(expected, rel=1e-9)


@pytest.fixture
def grammar():
    return Grammar.from_string(RULES, lexicon=WORDS)


def test_trees_and_posteriors_have_the_treebanks_labels(grammar):
    result = Parser("cky", grammar, "inside").parse("owls hoot .")
    assert str(result.tree) == TREE and result.value == 0.5 * (0.25 + 0.75 * 0.5)
    spans = ["ROOT 0 3", "S 0 3", "NP 0 1", "N 0 1", "VP 1 2", "V 1 2", ". 2 3"]
    found = {" ".join(map(str, span)): posterior for span, posterior in result.posteriors().items()}
    assert found == pytest.approx(dict.fromkeys(spans, 1))
    assert weigh(grammar, TREE).weight == 0.5 * 0.75 * 0.5


def test_as_costs_only_the_files_weights_count(grammar):
    for each in grammar, Grammar.from_string(grammar.to_text()):
        assert Parser("cky", each, "tropical").parse("bats hoot .").value == 1 + 0.5 + 0.75 + 0.5 + 4 * 1


def test_a_mark_of_phrases_is_no_part_of_a_label():
    grammar = Grammar.from_string(RULES.replace("P_", "P^g_").replace("S_", "S^g_"), lexicon=WORDS)
    assert str(Parser("cky", grammar).parse("owls hoot .").tree) == TREE


def test_it_keeps_its_symbols_and_reads_back(grammar):
    assert {"ROOT_0", "S_0", "NP_1", "N_0", "N_1"} < set(grammar.nonterminals)
    assert Grammar.from_string(grammar.to_text()) == grammar
    assert Grammar.from_string(RULES, lexicon=WORDS, normalize=True) == grammar


@pytest.mark.parametrize("form", ["binarized", "cnf"])
def test_a_converted_grammar_has_the_same_trees(grammar, form):
    parser = Parser("cky", convert(grammar, form), "inside")
    assert str(parser.parse("owls hoot .").tree) == TREE and parser.parse("hoot").value == 0.5


def test_the_empty_chains_tell_the_dialect_whatever_form_the_lexicon_has(grammar):
    lexicon = "N_0 owls 1.0\nN_1 owls 0.5\nN_1 bats 0.5\nV_0 hoot 1.0\n._0 . 1.0"
    assert Grammar.from_string(RULES, lexicon=lexicon) == grammar


def test_a_tag_stands_for_all_its_substates(grammar):
    result = Parser("cky", with_tags(grammar), "inside").parse(["larks", "hoot", "."], tags=["N", "V", "."])
    assert str(result.tree) == TREE.replace("owls", "larks") and result.value == pytest.approx(0.5)


def test_no_tree_comes_twice_when_any_symbol_may_start(grammar):
    trees = [str(tree) for tree in Parser("cky", grammar.with_start(None)).parse("bats hoot .").trees()]
    assert sorted(tree[:5] for tree in trees) == ["(ROOT", "(S (N"]


@needs_data
def test_a_grammar_that_the_berkeley_parser_wrote():
    paths = [DATA / "wsj" / f"berkeley.{part}.gz" for part in ("grammar", "lexicon")]
    grammar, words = Grammar.load(paths[0], lexicon=paths[1]), ["Prices", "rose", "sharply", "."]
    rules, lexicon = (gzip.decompress(path.read_bytes()).decode() for path in paths)
    result = Parser("cky", grammar, "inside").parse(words)
    assert result.value == pytest.approx(
        reference(rules, lexicon, words, *SEMIRINGS["inside"]), rel=1e-9, abs=0
    )
    assert str(result.tree) == "(ROOT (S (NP (NNS Prices)) (VP (VBD rose) (ADVP (RB sharply))) (. .)))"


def test_a_grammar_with_no_weights_is_not_taken_for_a_closed_one():
    grammar = Grammar.from_string("S_0 -> S_0 | 'a'")
    assert Parser("cky", grammar, "counting").parse("a").value == float("inf")


#: From Berkeley's own `getSignature`, for English and for other languages: first in a sentence, and later.
SIGNATURES = """\
Owls UNK-INITC-KNOWNLC-s UNK-CAPS-s UNK-SC-s UNK-C-s
Zorbing UNK-INITC-ing UNK-CAPS-ing UNK-SC-g UNK-C-g
猫 UNK UNK UNK-U UNK-U
3-D UNK-CAPS-NUM-DASH UNK-CAPS-NUM-DASH UNK-U-n-H UNK-U-n-H
1990s UNK-LC-NUM-s UNK-LC-NUM-s UNK-L-n-s UNK-L-n-s
IBM-based UNK-CAPS-DASH UNK-CAPS-DASH UNK-SC-H-d UNK-C-H-d
1,000.5 UNK-NUM UNK-NUM UNK-S-n-P-C UNK-S-n-P-C
٣ UNK-NUM UNK-NUM UNK-S-N UNK-S-N
status UNK-LC UNK-LC UNK-L-s UNK-L-s
family UNK-LC-ly UNK-LC-ly UNK-L-y UNK-L-y
A² UNK-INITC UNK-CAPS UNK-AC UNK-AC
"""


@pytest.mark.parametrize("columns", [slice(1, 3), slice(3, 5)])
def test_an_unknown_word_is_read_as_its_class_of_spelling(columns):
    rows = [line.split() for line in SIGNATURES.splitlines()]
    classes = dict.fromkeys(name for row in rows for name in row[columns])
    grammar = Grammar.from_string(RULES, lexicon=WORDS + "".join(f"\nV {name} [0.1]" for name in classes))
    for row in rows:
        assert [arc.word for arc in grammar.read([row[0]] * 2).arcs] == row[columns]


def test_a_class_that_the_lexicon_lacks_gives_way_to_a_wider_one_and_the_tree_has_the_token():
    grammar = Grammar.from_string(RULES, lexicon=WORDS + "\nV UNK-LC [0.25]\nN UNK [0.5, 0.5]")
    for model in grammar, Grammar.from_string(grammar.to_text()):
        result = Parser("cky", model, "inside").parse("Larks twittered .")
        assert str(result.tree) == TREE.replace("owls", "Larks").replace("hoot", "twittered")
        assert (result.value, result.unknown_words) == (pytest.approx(0.5 * 0.5 * 0.25), [])
    assert Grammar.from_string(RULES, lexicon=WORDS).read(["larks"]).unknown_words == ["larks"]
