"""Why a sentence has no parse. Positions, next words and fragments are held against their definitions."""

import itertools
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deductive import Grammar, Parser, Spec
from deductive.basics.terms import Terminal
from deductive.grammars.cnf import convert
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production
from deductive.learning.head_driven import induce_head_driven
from deductive.learning.induce import induce
from deductive.learning.treebank import read_treebank
from deductive.workbench.diagnosis import Diagnosis, findings, gist
from deductive.workbench.probing import probe
from tests.support import CASES, DATA, ROOT, needs_data, published_counts

EXAMPLES = ROOT / "docs" / "examples"
LIGHTHOUSE = Grammar.load(EXAMPLES / "lighthouse.pcfg")


def parser_of(grammar, spec=None, **options):
    with warnings.catch_warnings(action="ignore"):
        grammar = Grammar.from_string(grammar) if isinstance(grammar, str) else grammar
    return Parser(spec, grammar, backend="python", **options)


def why(grammar, sentence, spec=None, **options):
    return gist(parser_of(grammar, spec, **options), sentence.split())


def facts(grammar, sentence, spec=None):
    return {f.kind: f.facts for f in findings(Diagnosis(parser_of(grammar, spec), sentence.split()))}


def closure(productions, words):
    """The (symbol, i, k) that derive the words i to k, and the (symbol, i) that derive all from i on and more."""
    n = len(words)
    spans = {(Terminal(word), i, i + 1) for i, word in enumerate(words)}
    symbols = {s for p in productions for s in (p.lhs, *p.rhs)}
    begun = {(symbol, n) for symbol in symbols}
    while True:
        size = len(spans) + len(begun)
        for production, start in itertools.product(productions, range(n + 1)):
            ends = {start}
            for symbol in production.rhs:
                begun |= {(production.lhs, start) for end in ends if (symbol, end) in begun}
                ends = {k for s, i, k in spans if s == symbol and i in ends}
            spans |= {(production.lhs, start, end) for end in ends}
        begun |= {(symbol, start) for symbol, start, end in spans if end == n}
        if len(spans) + len(begun) == size:
            return spans, begun


SYMBOLS = st.sampled_from(["S", "A", "B", Terminal("a"), Terminal("b")])
PRODUCTIONS = st.builds(Production, st.sampled_from("SSAB"), st.lists(SYMBOLS, max_size=3).map(tuple))


@settings(max_examples=150, derandomize=True, database=None, deadline=None)
@given(st.lists(PRODUCTIONS, min_size=2, max_size=6), st.lists(st.sampled_from("ab"), max_size=5))
def test_the_dead_end_and_the_fragments_are_those_of_brute_force(productions, words):
    productions = [
        Production("S", ("A", Terminal("a"), "B")),
        Production("B", (Terminal("b"),)),
        *productions,
    ]
    diagnosis = Diagnosis(parser_of(PlainGrammar(productions, ["S"], weighted=False)), words)
    spans, _ = closure(productions, words)

    def is_viable(prefix):
        return ("S", 0) in closure(productions, prefix)[1]

    if ("S", 0, len(words)) in spans:
        assert diagnosis.frontier is None
        return
    reached = max(end for end in range(len(words) + 1) if is_viable(words[:end]))
    assert diagnosis.frontier.position == reached
    assert set(diagnosis.frontier.words) == {w for w in "ab" if is_viable([*words[:reached], w])}
    assert diagnosis.frontier.may_end == (("S", 0, reached) in spans)

    covered = {(start, end) for _, start, end in spans}
    cuts = (c for size in range(len(words)) for c in itertools.combinations(range(1, len(words)), size))
    covers = (list(itertools.pairwise([0, *cut, len(words)])) for cut in cuts)
    assert len(diagnosis.fragments) == next((len(cover) for cover in covers if covered.issuperset(cover)), 0)
    for start, end, labels in diagnosis.fragments:
        assert set(labels) == {s for s, i, k in spans if (i, k) == (start, end) and isinstance(s, str)}


@pytest.mark.parametrize("spec", ["cky", "earley", "shift-reduce"])
def test_the_reason_does_not_depend_on_the_spec(spec):
    assert (
        why(LIGHTHOUSE, "Mara signals the with", spec)
        == "every analysis dies at word 4, `with`: expected `N`"
    )


def test_a_sentence_that_stops_short_is_told_what_must_follow():
    assert why(LIGHTHOUSE, "Mara waits with") == "the sentence ends too soon: expected `NP`"
    assert why(LIGHTHOUSE, "") == "the sentence ends too soon: expected `S`"


def test_unknown_words_come_with_near_spellings():
    assert (
        why(LIGHTHOUSE, "the keper waits zzz") == "unknown words `keper` (did you mean `keeper`?) and `zzz`"
    )
    assert facts(LIGHTHOUSE, "mara waits")["unknown_words"]["near"] == {"mara": ["Mara"]}


def test_a_start_symbol_is_suspect_only_if_it_never_leads_to_what_the_words_are():
    first_rule = Grammar.load(CASES / "start-is-first-rule.cfg")
    assert "start symbol `Bite` is probably wrong" in why(first_rule, "fig then nut")
    assert "--start Meal" in why(first_rule, "fig then nut")
    assert why(LIGHTHOUSE, "the keeper") == "the words parse as `NP`, but the start symbol is `S`"
    assert why(LIGHTHOUSE, "Mara waits", start="NP").startswith("the start symbol `NP` is probably wrong")


def test_a_misspelt_nonterminal_is_named():
    assert "`Nuon` (which has no production)" in why("S -> 'the' Nuon\nNoun -> 'dog'", "the dog")


def test_a_parse_of_weight_zero_is_not_blamed_on_the_spec():
    assert why("S -> 'a' [0.0] | 'b' [1.0]", "a", "earley") == "every parse has the value zero"


def test_a_spec_that_misses_a_parse_is_at_fault():
    text = "include cky\nrule raise: unary(A, B), span(B, I, K) --- if I > 9 span(A, I, K) builds A"
    assert why(LIGHTHOUSE, "Mara waits", Spec.from_string(text, "mine")).startswith("spec mine is at fault")


AGREEMENT = """S -> NP[n=?n] VP[n=?n]
NP[n=?n] -> Det[n=?n] N[n=?n] | Det[n=?n] M[n=?n]
VP[n=?n] -> V[n=?n] | V[n=?n] NP
Det[n=sg] -> 'this'
Det[n=pl] -> 'these'
N[n=sg] -> 'dog' | 'sheep'
M[n=pl] -> 'sheep'
V[n=sg] -> 'sees'"""


def test_a_clash_has_its_path_its_values_and_its_words():
    grammar = Grammar.from_string(AGREEMENT, "fcfg")
    assert (
        why(grammar, "this dog sees these dog")
        == "features clash in `these dog`: <N n> must be pl, but is sg"
    )


@pytest.mark.parametrize("order", [1, -1])
def test_a_clash_that_another_analysis_avoids_is_not_reported(order):
    first, *rest = AGREEMENT.split("\n")
    rest[0] = "NP[n=?n] -> " + " | ".join(["Det[n=?n] N[n=?n]", "Det[n=?n] M[n=?n]"][::order])
    found = facts(Grammar.from_string("\n".join([first, *rest]), "fcfg"), "these sheep sees")
    assert [found["clash"][key] for key in ("path", "wanted", "found")] == [["VP", "n"], "pl", "sg"]


def test_the_fragments_of_a_feature_grammar_respect_its_features():
    found = facts(Grammar.from_string(AGREEMENT, "fcfg"), "sees sees these dog")
    assert [f["end"] for f in found["fragments"]["fragments"]] == [1, 2, 3, 4]


def test_a_lexicalized_grammar_names_the_head_that_it_expects():
    found = facts(Grammar.load(CASES / "saw.lpcfg"), "the dog saw the man")["dead_end"]
    assert (found["position"], found["expected_symbols"], found["expected_words"]) == (
        1,
        ["NN(man)"],
        ["man"],
    )


def test_a_converted_grammar_is_explained_in_the_symbols_of_its_original():
    converted = convert(Grammar.from_string("S -> 'a' B C\nB -> 'b'\nC -> 'c'"))
    assert why(converted, "a c") == "every analysis dies at word 2, `c`: expected `B`"


@pytest.mark.parametrize("estimate", [lambda trees: induce(trees, parent=True, markov=1), induce_head_driven])
def test_an_induced_model_is_explained_in_the_labels_of_its_treebank(estimate):
    trees = list(read_treebank(EXAMPLES / "harbour.mrg"))
    parser, tokens, tags = parser_of(estimate(trees)), ["the", "the", "."], ["DT", "DT", "."]
    assert parser.parse(tokens, tags).tree is None
    diagnosis = Diagnosis(parser, tokens, tags)
    named = {*diagnosis.frontier.symbols, *(label for f in diagnosis.fragments for label in f.labels)}
    assert {"NN", "DT"} <= named <= {node.label for tree in trees for node in tree.subtrees()}
    assert not any(word.startswith("<") for word in diagnosis.frontier.words)


def test_a_search_that_meets_its_limit_says_so(monkeypatch):
    monkeypatch.setattr(probe, "MOST_ITEMS", 200)
    parser = parser_of("S -> S S | 'a'\nT -> 'b'")
    monkeypatch.setattr(parser, "parse", None)  # Its own time has no bound, so it must not run again.
    assert "stopped at the limit of 200 items" in gist(parser, ["a"] * 30 + ["b"])


def test_sentences_share_the_parsers_that_diagnose_them(monkeypatch):
    built = []
    monkeypatch.setattr(probe, "Parser", lambda *a, **k: built.append(a) or Parser(*a, **k))
    parser = parser_of(LIGHTHOUSE)
    gist(parser, ["the"])
    before = len(built)
    gist(parser, ["with", "a"])
    assert len(built) == before > 0


def test_words_cannot_act_on_the_terminal():
    assert why(LIGHTHOUSE, "\x1b[2J <script>") == r"unknown words `\u001b[2J` and `<script>`"


@needs_data
def test_every_atis_sentence_that_has_no_parse_gets_a_reason_from_the_grammar():
    with warnings.catch_warnings(action="ignore"):
        parser = Parser(None, Grammar.load(DATA / "large_grammars" / "atis.cfg"))
    failing = [sentence.split() for count, sentence in published_counts("atis") if count == 0]
    kinds = {next(findings(Diagnosis(parser, tokens))).kind for tokens in failing}
    assert "dead_end" in kinds and kinds <= {"unknown_words", "dead_end", "start_symbol"}
