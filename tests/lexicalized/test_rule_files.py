import pickle
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deductive.basics.errors import DeductiveWarning, InputError
from deductive.basics.terms import Terminal
from deductive.grammars.grammar import Grammar
from deductive.grammars.lexicalized.pcfg import LexicalizedPCFG
from deductive.grammars.lexicalized.rule import Constituent, Rule
from tests.support import CASES

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=200)
SAW = (CASES / "saw.lpcfg").read_text()
SMALL = """%root S(ran) [1.0]
S(ran) -> N(dogs) *V(ran) [0.5] | *V(ran) [0.5]
N(dogs) -> 'dogs' [1.0]
V(ran) -> 'ran' [1.0]
"""


def read(text):
    return Grammar.from_string(text, "lpcfg")


def read_quietly(text):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeductiveWarning)
        return read(text)


def test_a_file_gives_its_roots_rules_and_heads():
    s, n, v = Constituent("S", "ran"), Constituent("N", "dogs"), Constituent("V", "ran")
    rules = [
        Rule(s, (n, v), 1, 0.5),
        Rule(s, (v,), 0, 0.5),
        Rule(n, (Terminal("dogs"),)),
        Rule(v, (Terminal("ran"),)),
    ]
    assert read(SMALL) == LexicalizedPCFG(rules, {s: 1.0})
    assert read(SMALL) != LexicalizedPCFG(rules, {s: 0.5})
    assert read(SMALL).kind == "lexicalized"


@pytest.mark.parametrize(
    "typed",
    [
        SMALL.replace("->", "→"),
        SMALL.replace(" -> ", "::="),
        SMALL.replace("\n", "\r\n").replace(" ", "\t"),
        SMALL.replace(" ", "\xa0"),
        SMALL.replace("'dogs'", "‘dogs’").replace("'ran'", "“ran”"),
        SMALL.replace(" | ", "\n    | "),
        SMALL.replace(" | ", " |\n"),
        SMALL.replace(") [", ")["),
        SMALL.replace("'", ""),
        SMALL.replace("'", "").replace("[", "").replace("]", ""),
        SMALL.replace("\n", "  # a note\n"),
        SMALL.replace("| *V", "| V"),
        SMALL.replace("*", "∗"),
        SMALL.replace("*", ""),
        *(SMALL.replace("*", "").replace("-> N", f"{arrow} N") for arrow in ["→2", "→₂", "->_2", "→ 2"]),
        SMALL.replace("[", "; ").replace("]", "").replace("%root ", ""),
        SMALL.replace("%root S(ran) [1.0]\n", ""),
        SMALL + SMALL,
    ],
)
def test_other_ways_to_type_a_file_give_the_same_grammar(typed):
    assert read(typed) == read(SMALL)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("S(ran) -> V(ran) V(ran)", "2 children with the word `ran`"),
        ("S(ran) -> N(dogs) N(dogs)", "no children with the word `ran`"),
        ("S(ran) →3 N(dogs) V(ran)", "no child number 3"),
        ("S(ran) →1 N(dogs) V(ran)", "head child by `dogs`"),
        ("S(ran) -> *V(ran) *V(ran)", "2 starred children"),
        ("S(ran) -> *N(dogs) V(ran)", "head child by `dogs`"),
        ("V(ran) -> 'runs'", "head child by `runs`"),
        ("S(ran) -> N *V(ran)", "`N` has no head word"),
        ("S -> N(dogs) *V(ran)", "not a label with its head word"),
        ("*S(ran) -> *V(ran)", "left side has a star"),
        ("S(ran) -> N(dogs) V(ran)*", "star just before"),
        ("S(ran) -> N(dogs) * V(ran)", "star just before"),
        ("S(ran) -> N(dogs *V(ran)", "Close each quote and bracket"),
        ("V(ran) -> 'ran", "Close each quote"),
        ("S(ran) -> ε", "empty right side"),
        ("S(ran) -> *V(ran) [0,5]", "decimal point"),
        ("S(ran) -> *V(ran) [-1]", "negative"),
        ("S(ran) -> *V(ran) [0.5] N(dogs)", "follows the rule's weight"),
        ("S(ran) -> *V(ran) -> 'ran'", "second arrow"),
        ("S(ran) -> *V(ran) [0.25]", "0.5 on line 2, and 0.25 on line 5"),
        ("%root S(ran) [0.5]", "1.0 on line 1, and 0.5 on line 5"),
        ("%root S(run)", "Did you mean `S(ran)`"),
        ("%root S", "label with its head word"),
        ("%start S", "%root S(saw)"),
        ("My grammar", "no arrow"),
    ],
)
def test_a_bad_line_is_named_with_its_cause(line, cause):
    with pytest.raises(InputError) as raised:
        read(SMALL + line)
    assert cause in str(raised.value)
    assert raised.value.location.line == 5


def test_weights_that_do_not_sum_to_one_get_one_warning():
    with pytest.warns(DeductiveWarning, match=r"%root \(0.5\), V\(ran\) \(0.25\)") as caught:
        read(SMALL.replace("S(ran) [1.0]", "S(ran) [0.5]").replace("'ran' [1.0]", "'ran' [0.25]"))
    assert len(caught) == 1


def test_a_constituent_with_no_rule_is_named():
    with pytest.warns(DeductiveWarning, match=r"never defined: N\(dog\)"):
        read(SMALL.replace("-> N(dogs)", "-> N(dog)"))


def test_a_treebanks_labels_need_no_escapes():
    grammar = read("""''('') -> *''('') ,(,) PRP$(his) -LRB-(() #(#) | "''"\n,(,) -> ','
        PRP$(his) -> 'his'\n-LRB-(() -> '('\nlabel"#"(#) -> '#'""")
    labels = [child.label for child in grammar.rules[0].rhs]
    assert labels == ["''", ",", "PRP$", "-LRB-", "#"]


NAMES = st.text(st.sampled_from("ab#%*()|[]'\"\\ ->=é́\t‘ε1."), max_size=4) | st.just('word"a"')


@SEEDED
@given(st.lists(NAMES, min_size=4, max_size=4), st.booleans())
def test_any_labels_and_words_read_back_unchanged(names, weighted):
    a, b = Constituent(*names[:2]), Constituent(*names[2:])
    rules = [Rule(a, (b, Terminal(b.word), a), 2, 1e-300 if weighted else 1.0), Rule(b, (Terminal(b.word),))]
    grammar = LexicalizedPCFG(rules, {a: 1.0, b: 1.0}, weighted)
    assert read_quietly(grammar.to_text()) == grammar
    assert pickle.loads(pickle.dumps(grammar)) == grammar


@SEEDED
@given(st.lists(st.tuples(st.integers(0, len(SAW)), st.integers(0, 3), NAMES), max_size=4))
def test_a_damaged_file_is_refused_or_reads_back(edits):
    text = SAW
    for place, cut, inserted in edits:
        text = text[:place] + inserted + text[place + cut :]
    try:
        grammar = read_quietly(text)
    except InputError as error:
        assert error.location
    else:
        assert read_quietly(grammar.to_text()) == grammar
