"""The commands other than `parse`."""

import math
from pathlib import Path

import numpy as np
import pytest

from deductive import Distribution, Grammar, Parser
from deductive.language.shipped import shipped_models, shipped_specs
from deductive.runtime.native import cache
from tests.cli.fixtures import CATS, ENDLESS, EXAMPLES, FLIES, saved, watched
from tests.engines import running_on, was_swept
from tests.support import CASES

JSON = "--format", "json"
PATHS = """
input edge(U: symbol, V: symbol)
item path(V: symbol)
axiom leave:
    edge(a, V)
    ---
    path(V)
rule extend:
    path(U), edge(U, V)
    ---
    path(V)
goal path(c)
goal path(d)
"""
EDGES = "edge(a, b) 2\nedge(b, c) 3\nedge(a, c) 7\nedge(c, d) 4\n"
COINS = "S -> 'h' [0.5] | 't' [0.5]"


def test_specs_has_a_line_for_each(cli):
    assert [line.split()[0] for line in cli("specs").out.splitlines()] == shipped_specs() + shipped_models()
    assert all(record["summary"] and Path(record["path"]).exists() for record in cli("specs", *JSON).records)


@pytest.mark.parametrize(
    ("spec", "time"), [("cky", 3), ("earley", 3), ("eisner-satta", 4), ("lexicalized", 5)]
)
def test_check_gives_the_published_bound(cli, spec, time):
    assert cli("check", spec, *JSON).records[0]["time"] == f"O(n^{time})"
    assert f"O(n^{time})" in cli("check", spec).out.splitlines()[1]


UNUSUAL = Path(__file__).parents[1] / "runtime" / "unusual"


def test_check_says_how_a_spec_is_run(cli):
    assert cli("check", "cky", *JSON).records[0]["sweep"]["lanes"].keys() == {"combine"}
    stack = cli("check", "shift-reduce").out
    assert "growing" in stack and "no sweep" in stack and "no loops" in stack


@pytest.mark.slow(keep=3)
@pytest.mark.parametrize(
    ("spec", "rule", "schedule", "lane", "reason"),
    [
        ("cky", "combine", "sweep", "I", "adjacent spans"),
        ("top-down-chart-filtered", "predict", "sweep", None, "one cell"),
        ("top-down-chart-filtered", "climb", "agenda", None, "once for the grammar"),
        ("eisner", None, "loops", "batch", "complete first"),
        ("dense-pcfg", "combine", "loops", "batch", "folded"),
        ("shift-reduce", "shift", "agenda", None, "no fixed set"),
        (UNUSUAL / "cky-lengths.rules", "scan", "sweep", None, "one cell"),
        (UNUSUAL / "unger.rules", "rest", "loops", None, "the agenda takes over"),
        ("shift-reduce", "reduce", "agenda", None, "goes with `shift`"),
    ],
)
def test_check_gives_each_rule_its_schedule_lane_and_reason(cli, spec, rule, schedule, lane, reason):
    rules = cli("check", spec, *JSON).records[0]["schedules"]
    text = cli("check", spec).out
    for found in [rules[rule]] if rule else rules.values():
        assert (found["schedule"], found["lane"]) == (schedule, lane) and reason in found["reason"]
        assert found["reason"] in text


@pytest.mark.parametrize(
    "rules",
    [
        "rule odd: span(A, I, K) --- span(A, K, I)",
        "rule odd: span(A, I, J), span(A, I, K) --- span(A, J, K) rule other: span(A, I, K) --- span(A, K, I)",
        "rule odd: edge(A, [B | R], I, J), span(B, K, J) --- edge(A, R, I, K) "
        "rule other: edge(A, [], I, K) --- span(A, K, I) rule third: edge(A, [_], I, K) --- span(A, K, I)",
    ],
)
@pytest.mark.parametrize("base", ["earley", "top-down-chart-filtered"])
def test_check_blames_no_rule_that_is_inherited_from_a_swept_spec(cli, base, rules):
    assert "`odd`" in cli("check", saved("s.rules", f"include {base} {rules}"), *JSON).records[0]["no_sweep"]


def test_check_names_a_gate_and_finds_work_for_rules_on_facts_of_any_width(cli):
    combine = (
        "rule combine: binary(A, B, C), span(B, I, J), span(C, J, K) --- if not cross(I, K) span(A, I, K)"
    )
    derived = (
        "input bracket(I: position, K: position) item cross(I: position, K: position) "
        "axiom crossing: --- if bracket(P, Q), position(I), position(K), I < P, P < K, K < Q cross(I, K)"
    )
    gated, looped = (
        cli("check", saved("s.rules", f"include cky {cross} {combine}"), *JSON).records[0]["schedules"]
        for cross in ("input cross(I: position, K: position)", derived)
    )
    assert gated["combine"]["lane"] == "I" and "gate" in gated["combine"]["reason"]
    assert looped["crossing"]["schedule"] == "loops"


def test_check_emits_the_c_that_is_built(cli, monkeypatch):
    built = []
    monkeypatch.setattr(
        cache, "_load", lambda *given, load=cache._load: built.append(given[1]) or load(*given)
    )
    assert Distribution("eisner", {"arc": np.zeros((3, 3))}, 2).max == 0
    assert built[-1] in cli("check", "eisner", "--emit", "c").out
    with running_on("sweep"):
        assert was_swept(
            Parser("cky", Grammar.from_string("S -> 'a'"), "inside", backend="native").parse("a")
        )
    emitted = cli("check", "cky", "--emit", "c").out
    units = [unit for unit in built if "agenda_rules" in unit or "fill_column" in unit]
    assert len(units) >= 2 and all(unit in emitted for unit in units)


def test_check_emits_code_that_keeps_the_names_of_rules(cli):
    python = cli("check", "cky", "--emit", "python").out
    compile(python, "cky.py", "exec")
    assert "combine" in python and "combine" in cli("check", "cky", "--emit", "c").out
    assert "combine" in cli("check", "cky", "--emit", "latex").out


def test_check_points_at_a_fault_and_takes_plugins(cli):
    run = cli("check", saved("s.rules", PATHS.replace("path(U)", "pth(U)")))
    assert (run.status, run.out) == (2, "")
    assert "s.rules:9:5" in run.err and "^" in run.err and "`path`" in run.err
    _, spec, *plugin = watched()
    assert cli("check", spec, *plugin).status == 0


def test_run_gives_each_goal_and_the_best_derivation(cli):
    flags = "run", saved("s.rules", PATHS), "--facts", saved("f.facts", EDGES), "--semiring", "tropical"
    (record,) = cli(*flags, *JSON).records
    assert record["value"] == 5
    assert [(goal["item"], goal["value"]) for goal in record["goals"]] == [("path(c)", 5), ("path(d)", 9)]
    assert [line.split()[1] for line in cli(*flags).out.splitlines()[5:7]] == ["path(b)", "path(c)"]


def test_run_takes_sentences_and_exact_fractions(cli):
    flags = "run", EXAMPLES / "hmm.rules", "fish", "--facts", EXAMPLES / "hmm.facts"
    # 0.8 * 0.4 + 0.2 * 0.3
    assert cli(*flags, "--semiring", "fractions", *JSON).records[0]["value"] == "19/50"


def test_run_refuses_bad_facts_and_stops_endless_rules(cli):
    spec = saved("s.rules", PATHS)
    assert "needs facts for edge" in cli("run", spec).err
    run = cli("run", spec, "--facts", saved("f.facts", "edge(a, b)\nedge(a)\n"))
    assert run.status == 2 and "f.facts:2" in run.err
    run = cli("run", saved("e.rules", ENDLESS), "x", "--max-items", 99)
    assert run.status == 1 and "`number` kept growing" in run.err


def test_prefix_has_an_entry_for_each_word_and_null_where_none_fits(cli):
    run = cli("prefix", CASES / "unknown-word.pcfg", "wren calls", "wren Calls wren", "--jobs", 2, *JSON)
    whole, broken = run.records
    assert whole["log_prefix"] == pytest.approx([math.log(0.5)] * 2)
    assert whole["surprisal"] == pytest.approx([1, 0], abs=1e-9)
    assert broken["log_prefix"][1:] == broken["surprisal"][1:] == [None, None]
    assert "wren   0.5" in cli("prefix", CASES / "unknown-word.pcfg", "wren calls").out


@pytest.mark.slow
def test_next_shows_the_likeliest_words_before_and_after_each_word(cli):
    grammar = saved("g.pcfg", "S -> 'b' [0.25] | 'a' [0.25] | 'c' [0.1] | 'c' 'd' [0.4]")
    whole, broken = cli("prefix", grammar, "c", "e c", "--next", 2, "--jobs", 2, *JSON).records
    assert [[(entry["word"], entry["probability"]) for entry in some] for some in whole["next_words"]] == [
        [("c", pytest.approx(0.5)), ("a", pytest.approx(0.25))],
        [("d", pytest.approx(0.8)), (None, pytest.approx(0.2))],
    ]
    assert (broken["next_words"][1:], broken["unknown_words"]) == ([[], []], ["e"])
    assert "c     0.5         1.000  d 0.8  (end) 0.2\n" in cli("prefix", grammar, "c", "--next", 2).out
    assert "cats  bite  scratch  that\n" in cli("prefix", CATS, "cats", "--next", 9).out


@pytest.mark.filterwarnings("ignore:.*do not sum to one")
@pytest.mark.parametrize(("preserve", "log"), [("inside", -2.781266943705), ("viterbi", -2.833613424078)])
def test_convert_keeps_the_value(cli, preserve, log):
    cli("convert", CASES / "unary-cycles.pcfg", "--to", "cnf", "--preserve", preserve, "-o", "n.pcfg")
    assert all(
        len(rule.rhs) == 2 or not isinstance(rule.rhs[0], str) for rule in Grammar.load("n.pcfg").productions
    )
    run = cli("parse", "n.pcfg", "man sleeps", "--semiring", preserve, *JSON)
    assert run.records[0]["log_value"] == pytest.approx(log)


@pytest.mark.parametrize(
    "flags", [("--parent", "--markov", 2, "-o", "m.pcfg"), ("--lexicalized", "-o", "m.lpcfg")]
)
def test_three_commands_lead_from_a_treebank_to_a_score(cli, flags):
    gold = saved("gold.mrg", "( (S (NP (NNS gulls)) (VP (VBD slept))))\n" * 3)
    assert cli("induce", gold, *flags).status == 0
    lines = "gulls slept\ngulls slept\n\n"
    exhaustive = ["--no-prune"] * ("--lexicalized" in flags)
    cli("parse", flags[-1], "--keep-blank", "--format", "bracket", "-o", "p.mrg", *exhaustive, stdin=lines)
    (scores,) = cli("eval", gold, "p.mrg", *JSON).records
    assert [scores[name] for name in ("precision", "recall", "f1", "sentences")] == pytest.approx(
        [100, 200 / 3, 80, 3]
    )
    assert "80.00" in cli("eval", gold, "p.mrg").out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["induce", "open.mrg", "-o", "old.pcfg"], "open.mrg:2"),
        (["induce", "a.mrg", "-o", "a.mrg"], "would be lost"),
        (["induce", "a.mrg", "--lexicalized", "-o", "old.pcfg"], ".lpcfg"),
        (["induce", "a.mrg", "-o", "nowhere/m.pcfg"], "no folder nowhere"),
        (["convert", CASES / "sheep.fcfg", "--to", "cnf", "-o", "old.pcfg"], "feature grammar"),
        (["convert", CASES / "sheep.fcfg", "-o", "old.pcfg"], ".fcfg"),
        (["train", FLIES, "--input", "a.mrg", "-o", "old.pcfg"], "no sentence has a parse"),
        (["eval", "a.mrg", "b.mrg"], "sentence 1"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_the_old_file(cli, arguments, said):
    saved("a.mrg", "(S (N a))"), saved("b.mrg", "(S (N b))"), saved("open.mrg", "(S a)\n(S (N a)")
    saved("old.pcfg", COINS)
    run = cli(*arguments)
    assert (run.status, Path("old.pcfg").read_text()) == (2, COINS)
    assert said in run.err


def test_induce_does_not_write_over_a_file_in_the_treebanks_folder(cli):
    Path("bank").mkdir()
    saved("bank/a.mrg", "(S (N a))")
    run = cli("induce", "bank", "-o", "bank/a.mrg")
    assert (run.status, Path("bank/a.mrg").read_text()) == (2, "(S (N a))")
    assert "would be lost" in run.err
    assert [cli("induce", "bank", "-o", "bank/m.pcfg").status for _ in range(2)] == [0, 0]


def test_features_that_grow_without_end_are_traced_to_their_rule(cli):
    run = cli("parse", saved("g.fcfg", "S -> A\nA[n=[s=?x]] -> A[n=?x]\nA[n=z] -> 'a'"), "a")
    assert run.status == 1 and "`A`" in run.err and "g.fcfg:2" in run.err


def test_train_finds_relative_frequencies_and_reports_what_it_cannot_parse(cli):
    flags = "train", saved("g.pcfg", COINS), "--input", saved("s.txt", "h\nh\n\nedge\nt\nh\n"), "-o", "t.pcfg"
    run = cli(*flags, "--iterations", 2, *JSON)
    expected = [4 * math.log(0.5), 3 * math.log(0.75) + math.log(0.25)]
    assert [record["log_likelihood"] for record in run.records] == pytest.approx(expected)
    assert [rule.weight for rule in Grammar.load("t.pcfg").productions] == pytest.approx([0.75, 0.25])
    assert run.status == 0 and run.err.count("s.txt:4") == 1 and "`edge`" in run.err


def test_train_writes_the_same_grammar_with_any_number_of_jobs(cli):
    lines = saved("s.txt", "".join(f"time flies{' like an arrow' * (n % 4)}\n" for n in range(100)))
    for jobs in (1, 2):
        cli("train", FLIES, "--input", lines, "--iterations", 2, "--jobs", jobs, "-o", f"{jobs}.pcfg")
    assert Path("1.pcfg").read_text() == Path("2.pcfg").read_text()


def test_train_leaves_out_only_what_meets_a_limit_or_kills_its_worker(cli):
    lines = saved("s.txt", "cats bite\nclaws bite\ncats scratch cats\ncats bite\n")
    flags = "--iterations", 1, "--max-items", 6, "--jobs", 2, "-o", "t.pcfg"
    run = cli("train", CATS, "--input", lines, *watched(), *flags, *JSON)
    assert (run.status, run.records[0]["sentences"]) == (1, 2)
    assert "s.txt:2: its worker crashed" in run.err and "s.txt:3: stopped at the limit of 6 items" in run.err


@pytest.mark.parametrize(("length", "schedule"), [(3, "agenda"), (80, "sweep")])
def test_check_says_the_schedule_that_a_parse_gets(cli, tmp_path, length, schedule):
    (grammar := tmp_path / "g.cfg").write_text("S -> S S | 'a'")
    (checked,) = cli(
        "check", "cky", "--grammar", str(grammar), "--length", str(length), "--format", "json"
    ).records
    (parsed,) = cli(
        "parse", str(grammar), "a " * length, "--spec", "cky", "--stats", "--format", "json"
    ).records
    assert checked["schedule"] == parsed["schedule"] == schedule and checked["reason"] == parsed["reason"]
    (named,) = cli(
        "parse", str(grammar), "a a", "--spec", "cky", "--schedule", "sweep", "--stats", "--format", "json"
    ).records
    assert named["schedule"] == "sweep"


def test_check_says_when_folding_has_lowered_the_bound(cli, tmp_path):
    (spec := tmp_path / "three.rules").write_text(
        "include cky rule three: span(A, I, J), span(A, J, K), span(A, K, L) --- span(A, I, L)"
    )
    (found,) = cli("check", str(spec), "--format", "json").records
    assert (found["time"], found["folded_time"]) == ("O(n^4)", "O(n^3)")
    spec.write_text(cli("check", str(spec), "--emit", "rules").out)
    (found,) = cli("check", str(spec), "--format", "json").records
    assert (found["time"], found["folded_time"]) == ("O(n^3)", None)
