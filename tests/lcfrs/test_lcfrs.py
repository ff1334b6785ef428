"""Written grammars with gaps: their files, their parses and their tools."""

import math
import pickle
import random
import re
import warnings
from collections import Counter
from functools import partial
from itertools import islice, permutations, product
from pathlib import Path

import pytest

from deductive import Grammar, InputError, Parser, Term, Tree
from deductive.basics.errors import DeductiveWarning
from deductive.language.shipped import shipped_specs
from deductive.learning import rounds
from deductive.learning.em import expect
from deductive.workbench.diagnosis import gist
from deductive.workbench.grammar_tools.generation import generate
from deductive.workbench.reference import Reference
from deductive.workbench.verification.search import verify
from tests.support import ROOT

COPY = Grammar.load(ROOT / "docs/examples/copy.lcfrs")
WAKE = """
S(x y z) -> VP_2(x, z) NP(y) [0.75]
S(x y) -> V(x) NP(y) [0.25]
VP_2(x, y) -> V(x) P(y) [1]
NP('her') -> ε [0.5]
NP('her' x) -> P(x) [0.5]
V('wake') -> [1]
P('up') -> ε [1]  # a comment
"""


def written(text):
    return Grammar.from_string(text, "lcfrs")


@pytest.mark.parametrize("backend", ["python", "native"])
def test_the_copy_language(backend):
    parser = Parser(None, COPY, "inside", backend=backend, schedule="agenda")
    for length in range(7):
        for words in product("ab", repeat=length):
            half = length // 2
            expected = 0.25**half if length and words[:half] == words[half:] else 0
            assert parser.parse(words).value == pytest.approx(expected)


def test_trees_come_best_first_with_positions_and_posteriors():
    result = Parser(None, written(WAKE), "inside").parse("wake her up")
    assert [(str(tree), math.exp(tree.log_weight)) for tree in result.trees()] == [
        ("(S (VP (V 0=wake) (P 2=up)) (NP 1=her))", pytest.approx(0.375)),
        ("(S (V 0=wake) (NP 1=her (P 2=up)))", pytest.approx(0.125)),
    ]
    assert result.exact and result.posteriors()["VP", 0, 1, 2, 3] == pytest.approx(0.75)


def orders():
    """Every way to arrange two children, or three, of one part or two."""
    for pieces in ("0", "00", "01", "001", "0011", "012", "0012"):
        for order in sorted(set(permutations(pieces))):
            yield from ((order, gap) for gap in range(len(order)))


@pytest.mark.slow
def test_every_order_of_parts_parses_just_its_own_sentence():
    for order, gap in orders():
        seen = Counter()
        names = [f"{'xyz'[int(child)]}{seen.update(child) or seen[child]}" for child in order]
        own = {child: [name for name in names if name[0] == "xyz"[int(child)]] for child in sorted(seen)}
        left = ", ".join(filter(None, [" ".join(names[:gap]), " ".join(names[gap:])]))
        text = "S(u 'g' v) -> A(u, v)\n" if gap else ""
        text += f"A({left}) -> " + " ".join(f"C{child}({', '.join(parts)})" for child, parts in own.items())
        text += "".join(f"\nC{child}({', '.join(map(repr, parts))}) ->" for child, parts in own.items())
        grammar, words = written(text), [*names[:gap], *["g"] * bool(gap), *names[gap:]]
        parser = Parser(None, grammar, backend="python")
        assert parser.parse(words).value == 1, text
        assert parser.parse(words).tree == next(Reference(grammar, words).trees())
        assert len(words) == 1 or parser.parse([*words[1:], words[0]]).value == 0
        assert [tree.leaves() for tree in generate(grammar, 1)] == [words]
        assert written(grammar.to_text()) == grammar


def test_a_grammar_reads_back_and_pickles():
    odd = written(
        """label"$("('(', "'", word"\\"'" x) -> label"a b"(x)""".replace("'(', ", "'(' ").replace(
            '"\'", ', '"\'" '
        )
        + "\nlabel\"a b\"(',') ->"
    )
    for grammar in COPY, written(WAKE), odd:
        assert Grammar.from_string(grammar.to_text()) == grammar == pickle.loads(pickle.dumps(grammar))
    assert odd.words == {"(", "'", "\"'", ","} and odd.start == "$("


def test_a_model_of_the_first_version_opens():
    model = Grammar.load(Path(__file__).with_name("version-1.lcfrs"))
    result = Parser(None, model).parse("wake him (")
    assert result.value == pytest.approx(0.25)
    assert str(result.tree) == r"(ROOT (VP (V 0=wake) ($\( 2=\()) (N 1=him))"


RULES = "ROOT\tS\t0\t1\nS\tVP^<S>_2\tS|<NP>\t010\t1/1\nS|<NP>\tNP\t0\t1\nVP^<S>_2\tP\tV\t1,0\t1\n"
LEXICON = "wake\tV 1\nher\tNP 1/2\nhim\tNP\t1/2\nup\tP 1\n"


def test_disco_dops_files_give_the_treebanks_trees():
    parser = Parser(None, Grammar.from_string(RULES, lexicon=LEXICON))
    result = parser.parse("wake her up")
    assert (result.value, str(result.tree)) == (0.5, "(ROOT (S (VP (V 0=wake) (P 2=up)) (NP 1=her)))")
    tagged = parser.parse("rouse them up", ["V", "NP", "P"]).tree
    assert str(tagged) == "(ROOT (S (VP (V 0=rouse) (P 2=up)) (NP 1=them)))"


@pytest.mark.filterwarnings("ignore:.*weighs the sum of its lines")
def test_disco_dops_weights_are_counts():
    """As its `writegrammar` writes them. Its manual says that they are normalized when the grammar is loaded."""
    rules = "ROOT\tVP_2\tNP\t010\t1\nROOT\tNP\t0\t1e+06\nROOT\tVP_2\tNP\t010\t2\nVP_2\tV\tP\t0,1\t3\n"
    lexicon = "#\tNP 2\n(\tP 1\nher\tNP 6\tV 1\nup\tP 3\nwake\tV 4\n"
    parser = Parser(None, Grammar.from_string(rules, lexicon=lexicon))
    assert parser.parse("wake her up").value == pytest.approx(3 / 1_000_003 * 4 / 5 * 6 / 8 * 3 / 4)
    assert parser.parse("her # (").value == pytest.approx(3 / 1_000_003 * 1 / 5 * 2 / 8 * 1 / 4)


def misleading(weight):
    """Its parts derive `a x d` as an A with a gap, which it cannot. Its parses are a P, and a far rarer Q."""
    lines = [
        "S(x y z) -> A(x, z) X(y) [0.5]",
        f"S(x y z) -> P(x, z) X(y) [{weight}]",
        f"S(x y z) -> Q(x, z) X(y) [{weight * 1e-4}]",
        *(f"S(x y) -> X(x) F{number}(y) [0.001]\nF{number}('f') -> [1]" for number in range(100)),
        "A('a', 'b') -> [0.5]\nA('c', 'd') -> [0.5]\nP('a', 'd') -> [1]\nQ('a', 'd') -> [1]\nX('x') -> [1]",
    ]
    with warnings.catch_warnings(action="ignore"):
        return Grammar.from_string("\n".join(lines), "lcfrs")


@pytest.mark.parametrize("coarse", [None, "[PQ]"])
@pytest.mark.parametrize("weight", [1e-2, 1e-5, 1e-8, 1e-11, 1e-15, 1e-20])
def test_the_threshold_is_lowered_only_until_there_is_a_parse(weight, coarse):
    """Among the parts, P has a posterior of about 8 times its weight. Only the last step lets Q through with it."""
    parser = Parser(None, misleading(weight), "inside", backend="python", coarse=coarse)
    result = parser.parse("a x d")
    assert result.value / weight == pytest.approx(1 + 1e-4 * (weight == 1e-20), rel=1e-9)
    assert [tree.label for tree in result.tree.children] == ["P", "X"]
    assert parser.parse("c x b").value == 0
    assert Term("span", "S", 0, 3) in [step.item for step in parser.trace("a x d")]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("S(x y z) -> A(x, y, z)", 1, "2 gaps"),
        ("S('a') ->\nA('a', 'b', 'c', 'd') ->", 2, "3 gaps"),
        ("S\tA_3\tB_2\t01010\t1", 1, "2 gaps"),
        ("S\tA\tB\t0,0\t1", 1, "does not fit"),
        ("S(xy) -> A(x, y)", 1, "spaces between variables"),
        ("S(y x) -> A(x, y)", 1, "too early"),
        ("S(x x) -> A(x)", 1, "twice"),
        ("S(x) -> A(x) B(y)", 1, "does not use `y`"),
        ("S(x) -> A(x) B(x)", 1, "not a new variable"),
        ("S(x y) -> A(x, y)\nA(ε, ε) -> ε", 2, "empty part"),
        ("S(x y) -> A(x, y)\nA('a') ->", 2, "one part here, and two on line 1"),
        ("A('a', 'b') ->", 1, "as a start symbol"),
        ("S -> NP VP", 1, "not a rule of an LCFRS"),
        ("S(x) -> A(x) B", 1, "should stand here"),
        ("S('a') -> [-1]", 1, "negative"),
        ("%lcfrs 2\nS('a') ->", 1, "version 2"),
        ("%start T\nS('a') ->", 1, "`T`"),
        ("S(x y) -> A(x, y)\nA(a b c d, f h e g) -> A(a, e) A(b, f) A(c, g) A(d, h)", 2, "at most one gap"),
    ],
)
@pytest.mark.filterwarnings("ignore::deductive.basics.errors.DeductiveWarning")
def test_a_fault_is_named_with_its_line(text, line, cause):
    with pytest.raises(InputError, match=rf"(?s)<string>:{line}:\d+: .*{re.escape(cause)}"):
        written(text)


@pytest.mark.parametrize(("text", "lexicon"), [(WAKE, None), (COPY.to_text(), None), (RULES, LEXICON)])
def test_a_damaged_grammar_reads_back_or_gets_a_message(text, lexicon):
    draw, tokens = random.Random(0), re.findall(r"\w+|\W", text)
    for _ in range(400):
        damaged, at = list(tokens), draw.randrange(len(tokens))
        damaged[at : at + draw.choice((0, 1, 1, 4))] = draw.choices(
            [*tokens, '"', 'label"', "\\"], k=draw.randint(0, 2)
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeductiveWarning)
            try:
                grammar = Grammar.from_string("".join(damaged), "lcfrs", lexicon=lexicon)
            except InputError:
                continue
            assert written(grammar.to_text()) == grammar


def test_a_context_free_spec_is_refused():
    with pytest.raises(InputError, match="such as lcfrs-cky"):
        Parser("cky", COPY)
    with pytest.raises(InputError, match="may have gaps"):
        Parser(None, COPY).replay(Tree.from_string("(S (A a a))"))


def test_sentences_are_listed_and_drawn_by_their_weights():
    listed = ["".join(tree.leaves()) for tree in generate(COPY, all=True, max_length=5)]
    assert listed == ["aa", "bb", "aaaa", "abab", "baba", "bbbb"]
    drawn = Counter(map(str, generate(written(WAKE), 2000, seed=1)))
    assert drawn["(S (VP (V 0=wake) (P 2=up)) (NP 1=her))"] == pytest.approx(750, abs=70)
    assert drawn["(S (VP (V 0=wake) (P 3=up)) (NP 1=her (P 2=up)))"] == pytest.approx(750, abs=70)


def test_a_round_of_training_gives_the_expected_counts():
    """The two parses of the first sentence have 3/4 and 1/4 of its weight, and the second has only `V NP`."""
    e_step = partial(expect, backend="python")
    first, second = islice(rounds(written(WAKE), ["wake her up", "wake her"], e_step), 2)
    assert first.log_likelihood == pytest.approx(math.log(0.5 * 0.125))
    assert [rule.weight for rule in first.grammar.productions] == pytest.approx(
        [3 / 8, 5 / 8, 1, 7 / 8, 1 / 8, 1, 1]
    )
    assert second.log_likelihood > first.log_likelihood
    (bracketed,) = islice(rounds(written(WAKE), [Tree.from_string("(? (? 0=wake 2=up) 1=her)")], e_step), 1)
    assert bracketed.grammar.productions[0].weight == 1


@pytest.mark.parametrize(
    ("sentence", "reason"),
    [
        ("wake her wake", r"\[S wake her\] \[V wake\]"),
        ("her", "parse as `NP`"),
        ("wake hre", "`her`"),
        ("", "no goal"),
    ],
)
def test_a_failed_parse_has_a_reason(sentence, reason):
    assert re.search(reason, gist(Parser(None, written(WAKE)), sentence.split()))


def test_verify_finds_a_rule_that_is_missing_or_wrong(tmp_path):
    assert "lcfrs-cky" in shipped_specs()
    (tmp_path / "lame.rules").write_text("include lcfrs-cky without wrap")
    verdict = verify(tmp_path / "lame.rules", backend="python")
    assert verdict.fault == "misses a parse" and verdict.format == "lcfrs"
    assert Reference(written(verdict.grammar), verdict.sentence).accepts
