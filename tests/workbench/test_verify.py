import json
import math
import shlex
from itertools import islice
from random import Random

import pytest
from attrs import evolve

from deductive import Grammar, InputError, LimitError, Parser, hook
from deductive.forest.readers.sweep import SweepReader
from deductive.language.loading import load_program, read_program
from deductive.language.shipped import SHIPPED, shipped_specs
from deductive.runtime.search import SCHEDULES
from deductive.runtime.sweep import simplifying
from deductive.workbench import verify
from deductive.workbench.reference import Reference
from deductive.workbench.verification.trial import TRIED
from tests.workbench.mutants import changes_an_answer, mutants

#: The specs for CCG have a brute force of their own, in tests/ccg.
VERIFIABLE = [name for name in shipped_specs() if not name.startswith("ccg")]
pytestmark = pytest.mark.filterwarnings("ignore::deductive.basics.errors.DeductiveWarning")


def edited(spec, *changes):
    """A shipped spec with some of its text replaced. `more` adds to its end."""
    text = (SHIPPED / f"{spec}.rules").read_text()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old == "more" or old in text
        text = f"{text}\n{new}" if old == "more" else text.replace(old, new)
    return read_program(text, "mine.rules")


def with_rules(spec, text):
    return read_program(f"include {spec}\n{text}", "mine.rules")


def run(program, **options):
    return verify(program, backend="python", **options)


@hook("+")
def divides_by_zero(symbol):
    return 1 / 0


@hook("++")
def spelled_alike(one, other):
    return str(one) == str(other)


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize("spec", VERIFIABLE)
def test_every_shipped_spec_passes(spec):
    verdict = verify(spec, grammars=30)
    assert verdict.ok, str(verdict)
    assert verdict.grammars == 30
    assert verdict.sentences > 10 * max(10, verdict.skipped)
    assert verdict.schedules["agenda"] == verdict.sentences
    if spec in ("cky", "earley", "prefix"):
        assert verdict.schedules["sweep"] > verdict.sentences / 2
        assert "Schedules tried: agenda, sweep" in str(verdict)


@pytest.mark.slow
def test_no_schedule_that_can_answer_is_left_out():
    assert set(SCHEDULES) == set(TRIED) == verify("cky", grammars=30).schedules.keys()


def test_the_python_back_end_has_only_the_agenda():
    verdict = run("earley", grammars=5)
    assert verdict.to_json()["schedules"] == {"agenda": verdict.sentences}


@pytest.mark.slow
def test_a_wrong_weight_in_the_sweep_alone_is_caught_and_laid_to_the_engine(monkeypatch):
    total = SweepReader.total
    monkeypatch.setattr(
        SweepReader, "total", lambda self, name: total(self, name) + 0.01 * (name == "inside")
    )
    verdict = verify("earley")
    assert (verdict.fault, verdict.schedule, verdict.semiring) == ("wrong weight or tree", "sweep", "inside")
    assert verdict.got == pytest.approx(verdict.expected * math.exp(0.01))
    assert "not in the spec" in str(verdict) and "deductive parse" not in str(verdict)
    assert run("earley", grammars=5)


def test_so_is_a_fault_in_a_pass_that_a_limit_on_items_would_switch_off(monkeypatch):
    def forget_the_goals(grounding):
        return evolve(grounding, goals=grounding.goals[:0])

    monkeypatch.setattr(simplifying, "PASSES", [*simplifying.PASSES, forget_the_goals])
    verdict = verify("cky")
    assert (verdict.fault, verdict.schedule, verdict.grammar) == ("misses a parse", "sweep", "S -> 'a'\n")


COMPLETE = "rule complete: edge(A, [B | Rest], I, J), span(B, J, K) --- if {} edge(A, Rest, I, K)"
COMBINE = "rule combine: binary(A, B, C), span(B, I, J), span(C, J, K) --- if {} span(A, I, K) builds A"
UP_TO_FOUR = "".join(
    f"rule {'predict' + 'x' * n}: production(A, {rhs}) --- if want(A, I) edge(A, {rhs}, I, I)\n"
    for n, rhs in enumerate(["[]", "[P]", "[P, Q]", "[P, Q, R]", "[P, Q, R, T]"])
)
#: The spec, the rules that replace its own, the fault, and what its counterexample cannot do without.
SUBTLE = {
    "empty rules": (
        "earley",
        COMPLETE.format("J < K"),
        "misses a parse",
        lambda g, s: g.breach("no_empty_rules"),
    ),
    "an empty phrase at the end": (
        "cky",
        "axiom gap: empty(A) --- if position(I), length(N), I < N span(A, I, I) builds A\n"
        "axiom only_gap: empty(A) --- if length(0) span(A, 0, 0) builds A",
        "misses a parse",
        lambda g, s: g.breach("no_empty_rules") and s,
    ),
    "a nullable wanted twice": (
        "earley",
        "rule predict: production(A, [X | Rest]) --- if want(A, I) edge(A, [X | Rest], I, I)\n"
        "rule gap: production(A, []) --- if edge(P, [A | Rest], H, I) edge(A, [], I, I)\n"
        "axiom first_gap: production(A, []) --- if start(A) edge(A, [], 0, 0)",
        "derives one tree twice",
        lambda g, s: g.breach("no_empty_rules"),
    ),
    "cycles": (
        "cky",
        "rule raise: unary(A, B), span(B, I, K) --- if A != B span(A, I, K) builds A",
        "misses a parse",
        lambda g, s: g.breach("no_unary_cycles"),
    ),
    "long rules": ("earley", UP_TO_FOUR, "misses a parse", lambda g, s: len(g.productions[0].rhs) == 5),
    "long sentences": ("cky", COMBINE.format("K - I < 6"), "misses a parse", lambda g, s: len(s) == 6),
    "repeated symbols": (
        "earley",
        COMPLETE.replace("[B | Rest]", "[B]").replace("Rest", "[]").format("I <= K")
        + "\nrule go_on: edge(A, [B, C | Rest], I, J), span(B, J, K) --- if B != C edge(A, [C | Rest], I, K)",
        "misses a parse",
        lambda g, s: any(len(set(p.rhs)) < len(p.rhs) for p in g.productions),
    ),
    "the empty sentence": (
        "cky",
        "goal span(S, 0, N) if start(S), length(N), N > 0",
        "misses a parse",
        lambda g, s: not s,
    ),
    "a word spelled as a label": (
        "earley",
        "rule scan: edge(A, [X | Rest], I, J), word(W, J, K) --- if spelled_alike(W, X) edge(A, Rest, I, K)",
        "accepts too much",
        lambda g, s: g.words & set(g.nonterminals),
    ),
    "a second start symbol": (
        "cky",
        "goal span('S', 0, N) if length(N)",
        "misses a parse",
        lambda g, s: g.starts != ("S",),
    ),
    "a weight after if": (
        "earley",
        "rule predict: --- if production(A, Rhs), want(A, I) edge(A, Rhs, I, I)",
        "wrong weight or tree",
        lambda g, s: g.weighted,
    ),
    "a wrong label": (
        "cky",
        "rule raise: unary(A, B), span(B, I, K) --- span(A, I, K) builds B",
        "wrong weight or tree",
        lambda g, s: len(g.nonterminals) == 2,
    ),
    "children in the wrong order": (
        "earley",
        "rule complete: span(B, J, K), edge(A, [B | Rest], I, J) --- edge(A, Rest, I, K)",
        "wrong weight or tree",
        lambda g, s: len(s) == 2,
    ),
    "a wrong head": (
        "lexicalized",
        "rule attach_right: head_first(A, B, C), span(B, W, I, H, J), span(C, V, J, M, K),"
        " first_weight(A, B, C, W, V) --- span(A, W, I, H, K) builds node(A, M)",
        "wrong weight or tree",
        lambda g, s: g.kind == "lexicalized",
    ),
    "features of the start symbol ignored": (
        "feature-earley",
        "goal span(C, 0, N) if length(N), start(S), fits(C, S)",
        "accepts too much",
        lambda g, s: "?" in g.to_text(),
    ),
}


@pytest.mark.slow(keep=5)
@pytest.mark.parametrize("case", SUBTLE)
def test_a_subtle_fault_is_named_and_shrunk_to_its_cause(case):
    spec, rules, fault, needs = SUBTLE[case]
    verdict = run(with_rules(spec, rules))
    assert verdict.fault == fault
    assert verdict.grammar.count("->") <= 3
    assert needs(Grammar.from_string(verdict.grammar, verdict.format), verdict.sentence.split()), str(verdict)


def check_counterexample(program, verdict):
    """What it reports is what the spec and the reference give on its text."""
    grammar = Grammar.from_string(verdict.grammar, verdict.format)
    assert verdict.grammar.count("->") <= 5
    assert not any(grammar.breach(requirement.name) for requirement in program.requires)
    if verdict.semiring in ("boolean", "counting") and not isinstance(verdict.got, str):
        got = Parser(program, grammar, verdict.semiring, backend="python").parse(verdict.sentence).value
        right = Reference(grammar, verdict.sentence)
        expected = right.accepts if verdict.semiring == "boolean" else right.count
        assert (verdict.expected, verdict.got) == (expected, got)
        assert expected != got or (got == math.inf and len(set(verdict.derivations)) == 2)


@pytest.mark.slow(keep=2)
# The rules that `cky-astar` adds are those of its estimate, which changes no answer.
@pytest.mark.parametrize("spec", [spec for spec in VERIFIABLE if spec != "cky-astar"])
def test_each_mutant_that_changes_an_answer_has_a_small_counterexample(spec):
    """All those of CKY and Earley, and two of each other spec. tests/benchmarks/verifying.py tries them all."""
    every = list(mutants(spec).items())
    Random(spec).shuffle(every)
    faulty = ((name, mutant) for name, mutant in every if changes_an_answer(spec, mutant))
    chosen = list(islice(faulty, None if spec in ("cky", "earley") else 2))
    assert len(chosen) >= 2
    for name, mutant in chosen:
        verdict = run(mutant)
        assert not verdict, name
        check_counterexample(mutant, verdict)


def test_a_tree_derived_twice_shows_both_derivations():
    again = "rule again: edge(A, [W], I, J), word(W, J, K) --- span(A, I, K) builds A"
    verdict = run(with_rules("earley", again))
    assert (verdict.fault, verdict.grammar, verdict.expected, verdict.got) == (
        "derives one tree twice",
        "S -> 'a'\n",
        1,
        2,
    )
    assert str(verdict.tree) == "(S a)"
    assert sorted(text.split("\n")[0].split()[-1] for text in verdict.derivations) == ["again", "finish"]
    assert str(verdict).count('word("a", 0, 1)') == 2


def test_a_missed_parse_shows_the_tree_and_the_chart():
    verdict = run(with_rules("cky", COMBINE.format("I > 0")))
    assert (verdict.sentence, str(verdict.tree)) == ("a a", "(S a a)")
    assert verdict.chart.count("by scan") == 2


def test_a_recogniser_has_no_trees_to_check_but_has_counts():
    verdict = run(edited("cky", " builds A", ""), grammars=30)
    assert verdict.ok and "trees" not in verdict.checked
    twice = edited(
        "cky", " builds A", "", "more", "axiom again: lexical(A, W), word(W, I, K) --- span(A, I, K)"
    )
    assert len(run(twice).derivations) == 2
    assert run(twice, semiring="boolean", grammars=30) and run(twice, semiring="viterbi", grammars=30)
    assert not run(twice, semiring="inside")


def test_a_lexicalized_spec_need_not_build_heads():
    assert run(edited("lexicalized", "node(A, H)", "A"), grammars=30)


def test_a_fault_outside_what_the_spec_requires_is_none():
    assert run(with_rules("earley", "requires no_empty_rules\n" + COMPLETE.format("J < K")), grammars=60)
    only_cnf = edited(
        "cky", "unary(A, B), span", "unary(A, B), unary(B, A), span", "more", "requires chomsky_normal_form"
    )
    assert run(only_cnf, grammars=40).sentences > 150


def test_a_spec_that_never_ends_is_reported_with_the_grammar():
    program = edited("top-down", "requires no_left_recursion", "")
    verdict = verify(program)
    grammar = Grammar.from_string(verdict.grammar)
    assert (verdict.fault, len(grammar.productions)) == ("never ends", 1)
    assert grammar.breach("no_left_recursion")
    with pytest.raises(LimitError):
        Parser(program, grammar, backend="python", max_items=1000).parse(verdict.sentence)


def test_a_spec_that_never_ends_before_any_sentence_is_too():
    counter = "item n(N: int)\naxiom zero: --- n(0)\nrule next: n(N) --- if M = N + 1 n(M)"
    verdict = verify(with_rules("cky", counter))
    assert verdict.fault == "never ends" and "`n` kept growing" in verdict.got


def test_a_rule_that_fails_as_it_runs_is_reported_with_the_grammar():
    verdict = run(with_rules("cky", COMBINE.format("divides_by_zero(B)")))
    assert (verdict.fault, verdict.grammar) == ("raises an error", "S -> 'a' 'a'\n")
    assert "ZeroDivisionError" in verdict.got


def test_prefix_weights_of_the_whole_input_are_checked_on_request():
    whole = with_rules("prefix", "goal prefix(0, N) if length(N)")
    assert run(whole, prefix=True, grammars=30).checked == ("prefix weights",)
    assert run(whole, prefix=True, grammars=30)
    assert run(whole).fault == "accepts too much"


def test_the_seed_decides_the_grammars():
    first, again, other = (run("cky", grammars=15, seed=seed).to_json() for seed in (3, 3, 4))
    assert first == again
    assert first["sentences"] != other["sentences"]


def test_a_verdict_is_json_and_its_command_can_be_pasted():
    verdict = run(with_rules("cky", SUBTLE["cycles"][1]))
    fields = json.loads(json.dumps(verdict.to_json(), allow_nan=False))
    assert (fields["ok"], fields["expected"], fields["got"]) == (False, "inf", 1)
    command = next(line for line in str(verdict).split("\n") if line.startswith("deductive"))
    assert shlex.split(command)[:4] == ["deductive", "parse", "counterexample.cfg", "a"]
    assert "<<" not in verdict._repr_html_()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("input arc(A: symbol)\nitem at(A: symbol)\naxiom go: arc(A) --- at(A)\ngoal at(_)", "reads `arc`"),
        ("item at(I: position)\naxiom go: word(_, _, I) --- at(I)\ngoal at(_)", "reads no grammar"),
        ("include cky\ninput cut(I: position)\ngoal span(S, 0, N) if start(S), cut(N)", "reads `cut`"),
    ],
)
def test_a_deduction_that_is_no_strategy_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        verify(read_program(text))


@pytest.mark.parametrize("options", [{"grammars": 0}, {"semiring": "tropical"}, {"backend": "c"}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        verify(load_program("cky"), **options)
