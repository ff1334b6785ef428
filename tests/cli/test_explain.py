"""`deductive explain`."""

from pathlib import Path

from tests.cli.fixtures import EXAMPLES, saved
from tests.support import ROOT

LIGHTHOUSE = ROOT / "docs" / "examples" / "lighthouse.pcfg"


def test_text_has_the_rules_values_and_side_conditions(cli):
    run = cli("explain", LIGHTHOUSE, "Mara waits", "--spec", "earley", "--item", "span(NP, 0, 1)")
    lines = [" ".join(line.split()) for line in run.out.splitlines()]
    assert (run.status, lines[0]) == (0, "span(NP, 0, 1) holds over `Mara`.")
    assert "(1) NP → … • Mara [0,0] 0.3 predict NP → Mara [0.3] if want NP [0]" in lines
    raw = cli("explain", LIGHTHOUSE, "Mara waits", "--spec", "earley", "--item", "NP [0,1]", "--raw")
    step = '(1) edge(NP, ["Mara"], 0, 0) 0.3 predict production(NP, ["Mara"]) [0.3] if want(NP, 0)'
    assert step in [" ".join(line.split()) for line in raw.out.splitlines()]


def test_json_has_a_line_for_each_sentence_and_no_parse_is_no_failure(cli):
    run = cli("explain", LIGHTHOUSE, "--input", "-", "--format", "json", stdin="Mara waits\nMara the\n")
    parsed, failed = run.records
    assert (run.status, parsed["item"], parsed["goal_conditions"]) == (
        0,
        "span(S, 0, 2)",
        ["start(S)", "length(2)"],
    )
    assert (failed["holds"], failed["log_value"]) == (False, None)
    assert [reason["kind"] for reason in failed["reasons"]] == ["dead_end", "fragments"]


def test_a_plugin_gives_the_hook_and_the_proof_shows_its_call(cli):
    Path("hooks.py").write_text(
        "from deductive import hook\n@hook('+')\ndef brief(word): return len(word) < 6"
    )
    Path("mine.rules").write_text(
        "include cky\naxiom scan: lexical(A, W), word(W, I, K) --- if brief(W) span(A, I, K) builds A"
    )
    flags = "--spec", "mine.rules", "--plugin", "hooks.py", "--backend", "python"
    assert 'if brief("Mara")' in cli("explain", LIGHTHOUSE, "Mara waits", *flags).out
    assert "Spec mine is at fault" in cli("explain", LIGHTHOUSE, "Mara signals", *flags).out
    assert (
        'lacks brief("signals")' in cli("explain", LIGHTHOUSE, "signals", "--item", "span(V,0,1)", *flags).out
    )


def test_a_page_is_written_for_one_sentence_and_never_over_an_input(cli):
    assert cli("explain", LIGHTHOUSE, "Mara waits", "--html", "page.html").status == 0
    assert Path("page.html").read_text().startswith("<!DOCTYPE html>")
    assert cli("explain", LIGHTHOUSE, "Mara waits", "--html", "-").out.startswith("<!DOCTYPE html>")
    assert "in quotes" in cli("explain", LIGHTHOUSE, "Mara", "waits", "--html", "other.html").err
    Path("mine.cfg").write_text("S -> 'a'")
    assert cli("explain", "mine.cfg", "a", "--html", "mine.cfg").status == 2
    assert Path("mine.cfg").read_text() == "S -> 'a'"


def test_a_limit_stops_one_sentence_and_the_others_go_on(cli):
    run = cli(
        "explain", LIGHTHOUSE, "Mara signals the keeper", "Mara waits", "--max-items", 5, "--format", "json"
    )
    assert (run.status, "limit" in run.records[0]["error"], run.records[1]["holds"]) == (1, True, True)


def test_words_cannot_act_on_the_terminal(cli):
    Path("mine.cfg").write_text("S -> 'a\x9b2J' '[bold]'")
    for arguments in (["a\x9b2J [bold]"], ["\x1b[2J"], ["a\x9b2J", "--item", "span(\x1b, 0, 1)"]):
        run = cli("explain", "mine.cfg", *arguments)
        assert (run.out + run.err).replace("\n", "").isprintable() and (run.out or run.err)


def test_a_spec_that_needs_no_grammar_stands_in_its_place(cli):
    roads = EXAMPLES / "shortest-path.rules", "--semiring", "tropical", "--facts"
    saved("two.facts", "source(a) target(c)\nroad(a, b) 2\nroad(b, c) 3\nroad(a, c) 6")
    (record,) = cli("explain", *roads, "two.facts", "--format", "json").records
    assert [(step["item"], step["value"]) for step in record["proof"]][1:] == [("path(b)", 2), ("path(c)", 5)]
    saved("cut.facts", "source(a) target(c)\nroad(a, b) 2")
    said = cli("explain", *roads, "cut.facts").out
    assert said.startswith("No goal item is derived.") and "lacks road(b, c)" in said
    assert "lacks road(b, c)" in cli("explain", *roads, "cut.facts", "--item", "path(c)").out
    assert "needs facts for" in cli("explain", roads[0]).err


def test_a_spec_where_a_grammar_is_wanted_is_called_one(cli):
    run = cli("parse", EXAMPLES / "shortest-path.rules", "a")
    assert run.status == 2 and "is a spec" in run.err and "--spec" in run.err


def test_a_goal_whose_item_holds_is_said_to_fail_by_its_conditions(cli):
    rules = """item at(I: position)  axiom a: --- at(0)  rule r: at(I), word(_, I, J) --- at(J)
        goal at(N) if word("stop", _, N)  goal at(N) if not at(N)"""
    said = cli("explain", saved("stop.rules", rules), "a b").out
    assert 'Nothing meets `goal at(N) if word("stop", _, N)`' in said and "does not hold" not in said
    assert "Nothing meets `goal at(N) if not at(N)`" in said


def test_an_item_that_a_beam_left_out_is_said_to_be(cli):
    """Over `a a`, L weighs less than half of R, so no S is made from it."""
    Path("g.pcfg").write_text("S -> L A [1.0]\nL -> A A [0.4]\nR -> A A [1.0]\nA -> 'a' [1.0]")
    flags = "explain", "g.pcfg", "a a a", "--item", "span(S, 0, 3)", "--html", "page.html"
    assert " holds " in cli(*flags, "--beam", 0.3).out
    for beam in (("--beam", 0.5), ("--beam-size", 1)):
        assert "may have left it out" in cli(*flags, *beam).out
        assert "may have left it out" in Path("page.html").read_text()


def test_a_model_with_whole_numbers_and_a_second_length_is_explained(cli):
    Path("one.facts").write_text("length(1)\nlength(target, 1)\nlabel(0, 2)\nemit(0, 2) 0.5\n")
    text = cli("explain", "ctc", "--facts", "one.facts").out
    assert "emit(0, 2) [0.5]  if label(0, 2), 2 > 0" in text
    assert "It is a goal, because of length(1), length(target, 1)." in text
    (record,) = cli("explain", "ctc", "--facts", "one.facts", "--format", "json").records
    assert record["goal_conditions"] == ["length(1)", "length(target, 1)"]
