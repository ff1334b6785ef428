import math
import sys
from collections import Counter
from pathlib import Path

import pytest

from deductive import Tree
from deductive.cli.output import json_line
from tests.cli.fixtures import CATALAN, CATS, ENDLESS, EXAMPLES, FLIES, saved, timeless, watched
from tests.support import CASES, expected_rows

JSON = "--format", "json"
FIVE = CASES / "five-best.pcfg", "cold snap"
FIVE_WEIGHTS = [0.1, 0.0945, 0.0315, 0.0135, 0.0045]
CATS_BITE = "(S (NP (N cats)) (VP (V bite)))"


@pytest.mark.parametrize("grammar", sorted({row["grammar"] for row in expected_rows("cfg")}))
def test_json_has_the_expected_values(cli, grammar):
    rows = expected_rows("cfg")
    rows = [row for row in rows if row["grammar"] == grammar]
    sentences = [row["sentence"] for row in rows]
    counted = cli("parse", CASES / grammar, *sentences, "--semiring", "counting", *JSON)
    assert counted.status == 0
    assert [(r["value"], r["log_value"]) for r in counted.records] == [(row["count"], None) for row in rows]
    if "log_inside" in rows[0]:
        summed = cli("parse", CASES / grammar, *sentences, "--semiring", "inside", *JSON)
        assert [r["log_value"] for r in summed.records] == pytest.approx([row["log_inside"] for row in rows])


def test_the_default_is_one_tree_under_the_semiring_that_suits(cli):
    assert "\ncounting: 1\n" in cli("parse", CATS, "cats bite").out
    run = cli("parse", *FIVE)
    assert run.out.startswith("cold snap\nviterbi: 0.1 (log -2.30259)\n")
    assert (run.out.count("Clue"), run.err) == (1, "")
    assert "Clue" not in cli("parse", *FIVE, "--trees", 0).out


def test_text_shows_a_probability_below_the_range_of_a_double(cli):
    # 0.5 ** 17 * 1e-20 ** 17 * 0.5
    run = cli("parse", CASES / "below-double-range.pcfg", "tick " * 17 + "halt", "--semiring", "inside")
    assert "inside: 3.8147e-346" in run.out


@pytest.mark.parametrize(("count", "shown"), [(3, 3), ("all", 5), (10**30, 5)])
def test_trees_come_best_first(cli, count, shown):
    (record,) = cli("parse", *FIVE, "--trees", count, *JSON).records
    assert [math.exp(tree["log_weight"]) for tree in record["trees"]] == pytest.approx(FIVE_WEIGHTS[:shown])


def test_all_of_endlessly_many_trees_are_refused_at_once(cli):
    run = cli("parse", CASES / "unary-cycles.pcfg", "man sleeps", "--trees", "all", *JSON)
    assert run.status == 1
    assert "endlessly many" in run.records[0]["error"]


def test_a_tree_too_large_to_write_is_refused(cli):
    doubling = "".join(f"E{n} -> E{n + 1} E{n + 1}\n" for n in range(40))
    run = cli("parse", saved("g.cfg", f"S -> 'a' E0\n{doubling}E40 ->\n"), "a", *JSON)
    assert (run.status, run.records[0]["value"]) == (1, 1)
    assert "nodes" in run.records[0]["error"]


def test_samples_fit_the_posterior_and_repeat_with_any_number_of_jobs(cli):
    flags = "parse", *FIVE, "cold snap", "--sample", 400, "--seed", 0, "--format", "bracket"
    first, second = cli(*flags).out.splitlines()
    assert cli(*flags, "--jobs", 2).out.splitlines() == [first, second]
    assert first != second
    idioms = Counter(first.split("\t"))["(Clue (Idiom cold snap))"]
    assert idioms / 400 == pytest.approx(0.1 / sum(FIVE_WEIGHTS), abs=0.08)


def test_posteriors_are_shares_of_the_total(cli):
    (record,) = cli("parse", *FIVE, "--min-posterior", 0.4, *JSON).records
    found = {(span["label"], span["start"], span["end"]): span["posterior"] for span in record["posteriors"]}
    assert found["Idiom", 0, 2] == pytest.approx(0.1 / sum(FIVE_WEIGHTS))
    assert ("Noun", 0, 1) not in found
    assert "Noun       0    1  0.147541" in cli("parse", *FIVE, "--posteriors").out


def test_json_is_strict_for_any_value():
    from fractions import Fraction

    limit = sys.get_int_max_str_digits()
    line = json_line({"a": 10**5000, "b": [math.inf, -math.inf, math.nan], "c": Fraction(1, 3), "d": "\x9b"})
    assert line == '{"a": 1%s, "b": ["inf", "-inf", "nan"], "c": "1/3", "d": "\\u009b"}\n' % ("0" * 5000)
    assert sys.get_int_max_str_digits() == limit


def test_bracket_has_one_line_a_sentence_and_says_the_rest_elsewhere(cli):
    run = cli("parse", CATS, "cats bite", "Cats bite", "bite", "--format", "bracket")
    assert (run.status, run.out) == (0, f"{CATS_BITE}\n(())\n(())\n")
    assert "sentence 2: no parse: unknown word `Cats`. The grammar has `cats`" in run.err


def test_text_says_in_a_line_why_there_is_no_parse(cli):
    run = cli("parse", CATS, "cats cats bite")
    assert run.status == 0
    assert run.out.splitlines()[2].startswith("no parse: every analysis dies at word 2")


def test_a_parse_of_weight_zero_is_a_parse(cli):
    run = cli("parse", saved("g.pcfg", "S -> 'a' [0] | 'b' [1]"), "a", "--format", "bracket")
    assert (run.out, run.err) == ("(S a)\n", "")


def test_conllu_follows_the_users_head_rules(cli):
    def governors(*flags):
        lines = cli("parse", CATS, "cats bite", "--format", "conllu", *flags).out.splitlines()
        return [line.split("\t")[6] for line in lines if "\t" in line]

    assert governors() == ["2", "0"]
    assert governors("--heads", saved("own.heads", "S left NP")) == ["0", "1"]


def test_a_trace_has_each_item_and_stays_out_of_json(cli):
    flags = "parse", CATS, "cats bite", "--spec", "cky", "--trace", "--agenda", "depth-first"
    run = cli(*flags, "--stats", *JSON)
    # N and NP over `cats`, V and VP over `bite`, and S.
    assert run.records[0]["items"] == len(run.err.splitlines()) == 5
    assert cli(*flags).out.startswith(run.err)


def test_first_stops_early_and_best_first_is_still_exact(cli):
    flags = "parse", FLIES, "time flies like an arrow", "--trace", "--agenda", "best-first", *JSON
    whole, first = cli(*flags), cli(*flags, "--first")
    assert first.records[0]["value"] == pytest.approx(0.000648)
    assert first.err.count("\n") < whole.err.count("\n")


@pytest.mark.parametrize(("starts", "count"), [([], 0), (["N"], 1), (["N", "NP"], 2), (["*"], 2)])
def test_start_symbols(cli, starts, count):
    flags = [word for start in starts for word in ("--start", start)]
    assert cli("parse", CATS, "cats", *flags, *JSON).records[0]["value"] == count


def test_a_lattice_sums_over_its_paths(cli):
    lattice = saved("l.txt", "0 1 heron 0.2\n0 1 wren 0.6\n1 2 calls\n")
    run = cli("parse", CASES / "unknown-word.pcfg", "--lattice", lattice, "--semiring", "inside", *JSON)
    assert run.records[0]["value"] == pytest.approx(0.4)
    assert run.records[0]["trees"][0]["tree"] == "(Cry (Bird wren) calls)"


def test_facts_reach_the_spec(cli):
    rule = "axiom scan:\n lexical(A, W), word(W, I, K)\n --- if allowed(W)\n span(A, I, K) builds A"
    spec = saved("s.rules", f"include cky\ninput allowed(W: symbol)\n{rule}")
    facts = saved("f.facts", 'allowed("cats") allowed("bite")')
    run = cli("parse", CATS, "cats bite", "people bite", "--spec", spec, "--facts", facts, *JSON)
    assert [record["value"] for record in run.records] == [1, 0]


def test_tags_are_obeyed_and_a_line_without_them_does_not_end_the_run(cli):
    cli("induce", EXAMPLES / "harbour.mrg", "-o", "m.pcfg")
    lines = "Gulls/NNS pilot\nGulls/NNS pilot/VBD 1/2/NNS ./.\n"
    run = cli("parse", "m.pcfg", "--tagged", "--format", "bracket", stdin=lines)
    bad, good = run.out.splitlines()
    assert (run.status, bad) == (2, "(())")
    assert "<stdin>:1:11: `pilot` has no tag" in run.err
    assert "(VBD pilot)" in good and Tree.from_string(good).leaves()[2] == "1/2"


def test_blank_lines_are_skipped_aloud_or_kept(cli):
    lines = "cats bite\n\n \ncats bite\n"
    skipped = cli("parse", CATS, "--format", "bracket", stdin=lines)
    assert skipped.out == f"{CATS_BITE}\n" * 2
    assert skipped.err.startswith("warning: <stdin>:2: blank") and skipped.err.count("\n") == 1
    assert cli("parse", CATS, "--format", "bracket", "--keep-blank", stdin=lines).out.count("\n") == 4
    assert cli("parse", CATS, stdin="cats bite\n\n").err == ""


def test_an_empty_input_is_not_passed_in_silence(cli):
    assert cli("parse", CATS, stdin="\n") == (0, "", "warning: standard input has no sentences\n")


def test_control_characters_never_reach_the_terminal(cli):
    grammar = saved("g.cfg", "S -> 'a'")
    for format in ("text", "json", "bracket", "derivation"):
        run = cli("parse", grammar, "\x1b[2J \x9b", "--format", format)
        assert not {"\x1b", "\x9b"} & set(run.out + run.err)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_limit_is_one_sentences_error(cli, jobs):
    flags = "--spec", saved("s.rules", ENDLESS), "--max-items", 500, "--jobs", jobs
    run = cli("parse", CATALAN, "x", "", *flags, *JSON)
    stopped, other = run.records
    assert run.status == 1
    assert "`number` kept growing" in stopped["error"] and stopped["value"] is None
    assert other["value"] == 1 and "error" not in other


def test_a_timeout_is_one_sentences_error(cli):
    run = cli("parse", CATALAN, "x " * 400, "x", "--timeout", 0.3, "--backend", "python", *JSON)
    assert run.status == 1
    assert ["timeout" in record.get("error", "") for record in run.records] == [True, False]


def test_jobs_give_the_same_results_and_each_warning_once(cli):
    grammar = saved("g.pcfg", "S -> S S [0.5] | 'x' [0.5] | L [0.1]\nL -> L [1] | 'y' [1]")
    lines = "".join("x " * (n % 9) + "xy"[n % 7 == 0] + "\n" for n in range(150))
    one, two = (
        cli("parse", grammar, "--semiring", "inside", "--jobs", n, *JSON, stdin=lines) for n in (1, 2)
    )
    assert timeless(one.records) == timeless(two.records) and len(two.records) == 150
    assert one.err == two.err and "diverges" in two.err
    assert len(set(two.err.splitlines())) == len(two.err.splitlines())


def test_only_the_sentence_that_kills_its_worker_is_lost(cli):
    lines = ["cats bite"] * 30 + ["claws bite", "people bite"] + ["cats scratch"] * 30
    run = cli("parse", CATS, *lines, *watched(), "--jobs", 2, *JSON)
    assert run.status == 1 and Path("killed").exists()
    assert [record["sentence"] for record in run.records] == lines
    assert [record["value"] for record in run.records] == [1] * 30 + [None] + [1] * 31
    assert "crashed: signal 9" in run.records[30]["error"]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_hooks_exception_names_its_rule_after_the_earlier_results(cli, jobs):
    run = cli("parse", CATS, *watched(), "--jobs", jobs, *JSON, stdin="cats bite\ncats that bite bite\n")
    assert (run.status, len(run.records)) == (2, 1)
    assert all(part in run.err for part in ("scan", "KeyError", "no relative clauses", "<stdin>:2"))


def test_a_worker_that_is_not_forked_loads_the_plugins(cli, monkeypatch):
    monkeypatch.setattr("deductive.corpus.processes.START_METHOD", "spawn")
    run = cli("parse", CATS, "cats bite", *watched(), "--semiring", "fewest", "--jobs", 2, *JSON)
    # The tree has five productions.
    assert run.records[0]["value"] == 5


def test_slips_that_look_like_no_parse_get_advice(cli):
    assert '"cats bite"' in cli("parse", CATS, "cats", "bite").err
    assert "--input" in cli("parse", CATS, saved("in.txt", "cats bite")).err


BROKEN_SEMIRING = """
from deductive.semirings import Counting
class Broken(Counting):
    name = "broken"
    def report(self, a): return a.digits
"""


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--spec", "earlye"], "Did you mean `earley`?"),
        (["--semiring", "insid"], "Did you mean `inside`?"),
        (["--format", "xml"], "xml"),
        (["--backend", "gpu"], "gpu"),
        (["--agenda", "random"], "best-first"),
        (["--start", "Q"], "`Q`"),
        (["--trees", "-1"], "--trees"),
        (["--timeout", "0"], "timeout"),
        (["--timeout", "nan"], "timeout"),
        (["--min-posterior", "nan"], "--min-posterior"),
        (["--max-items", "0"], "--max-items"),
        (["--jobs", "5000"], "1,024"),
        (["--jobs", "2", "--cluster", "tcp://127.0.0.1:1"], "not both"),
        (["--input", "absent.txt"], "no file absent.txt"),
        (["--input", "."], "folder"),
        (["--tagged", "--lattice", "x"], "--lattice"),
        (["--seed", "1"], "--sample"),
        (["--sample", "1", "--trees", "1"], "not both"),
        (["--format", "bracket", "--trees", "0"], "--trees 0"),
        (["--format", "bracket", "--spec", "s.rules"], "builds no trees"),
        (["--resume"], "-o FILE"),
        (["--plugin", "raises.py"], "raises.py:2:1: the plugin failed with ZeroDivisionError"),
        (["--plugin", "syntax.py"], "syntax.py:1:5"),
        (["--plugin", "broken.py", "--semiring", "broken"], "AttributeError"),
        (["--plugin", "absent.py"], "no file absent.py"),
        (["--frobnicate"], "--frobnicate"),
    ],
)
def test_bad_input_is_named_with_status_2(cli, flags, said):
    saved("raises.py", "x = 0\n1 / x\n"), saved("syntax.py", "def (\n"), saved("broken.py", BROKEN_SEMIRING)
    saved("s.rules", ENDLESS)
    run = cli("parse", CATS, "cats bite", *flags)
    assert (run.status, run.out) == (2, "")
    assert said in run.err


def test_a_cycle_that_gains_weight_is_bad_input(cli):
    run = cli("parse", saved("g.pcfg", "S -> S [2] | 'a' [1]"), "a")
    assert run.status == 2 and "gains weight" in run.err


def test_a_sentence_over_the_limit_is_refused_and_the_next_is_parsed(cli):
    run = cli("parse", CATALAN, "--format", "bracket", stdin="x " * 1_000_001 + "\nx\n")
    assert (run.status, run.out) == (1, "(())\n(X x)\n")
    assert "at most 1,000,000 tokens" in run.err


def test_posteriors_show_gaps(cli):
    spec = """
        item outer(I: position)
        item whole(I: position)
        axiom ends: word(_, 0, 1), word(_, 2, 3) --- outer(0) builds vp
        rule middle: outer(0), word(_, 1, 2) --- whole(0) builds s
        goal whole(0)"""
    flags = (
        "parse",
        CATS,
        "cats bite cats",
        "--spec",
        saved("gap.rules", spec),
        "--posteriors",
        "--backend",
        "python",
    )
    assert cli(*flags, "--format", "json").records[0]["posteriors"] == [
        {"label": "s", "start": 0, "end": 3, "posterior": 1},
        {"label": "vp", "start": 0, "end": 3, "posterior": 1, "gaps": [[1, 2]]},
    ]
    assert ["vp", "0", "3", "1", "1-2"] in [line.split() for line in cli(*flags).out.splitlines()]


def test_decode_chooses_the_tree(cli):
    """The best tree has 0.4 of the weight, and the other two have an X."""
    rules = "S -> A B 'c' [0.4] | X 'c' [0.6]\nX -> A B [0.6] | 'a' B [0.4]\nA -> 'a' [1]\nB -> 'b' [1]\n"
    Path("g.pcfg").write_text(rules)
    command = "parse", "g.pcfg", "a b c", "--format", "bracket"
    assert cli(*command).out == cli(*command, "--decode", "best").out == "(S (A a) (B b) c)\n"
    assert cli(*command, "--decode", "max-constituent").out == "(S (X (A a) (B b)) c)\n"
    (record,) = cli("parse", "g.pcfg", "a b c", "--decode", "max-rule", *JSON).records
    assert record["trees"] == [{"tree": "(S (A a) (B b) c)", "log_weight": None}]
    for other in ("--trees", 2), ("--sample", 1):
        run = cli(*command, "--decode", "max-rule", *other)
        assert run.status == 2 and "chooses one tree" in run.err
    assert cli(*command, "-o", "out").status == 0
    assert cli(*command, "-o", "out", "--resume", "--decode", "best").status == 0
    assert "--decode changed" in cli(*command, "-o", "out", "--resume", "--decode", "max-rule").err


def test_run_decodes_too(cli):
    command = "run", EXAMPLES / "lcfrs.rules", "--facts", EXAMPLES / "lcfrs.facts", "--format", "bracket"
    assert cli(*command, "--decode", "max-rule").out == cli(*command).out != ""
