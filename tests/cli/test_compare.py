import csv
import inspect
import io
import json
import weakref
from pathlib import Path

import pytest

from deductive import Parser
from deductive.learning import read_treebank
from deductive.workbench import Comparison
from deductive.workbench.comparison import measuring
from tests.cli.fixtures import EXAMPLES
from tests.support import CASES

GRAMMAR, SENTENCE = CASES / "telescope.pcfg", "I saw a girl with a telescope"
BOTH = "--spec", "cky", "--spec", "earley"


def test_json_has_the_fields_of_parse_for_each_sentence_and_spec(cli):
    run = cli("compare", GRAMMAR, SENTENCE, "saw Mars", *BOTH, "--format", "json")
    assert run.status == 0
    assert [record["spec"] for record in run.records] == ["cky", "earley"] * 2
    for record in run.records:
        flags = "--spec", record["spec"], "--stats", "--format", "json"
        (parsed,) = cli("parse", GRAMMAR, record["sentence"], *flags).records
        del parsed["schedule"], parsed["reason"]
        assert {name: record[name] for name in parsed} == parsed | {"seconds": record["seconds"]}
        assert bool(record["useful_items"]) == bool(record["value"])


def test_csv_has_a_column_for_each_rule(cli):
    run = cli(
        "compare",
        GRAMMAR,
        "--input",
        "-",
        *BOTH,
        "--format",
        "csv",
        "--jobs",
        "2",
        stdin=f"{SENTENCE}\n=1+1\n",
    )
    records = list(csv.DictReader(io.StringIO(run.out)))
    assert [record["sentence"] for record in records] == [SENTENCE, SENTENCE, "'=1+1", "'=1+1"]
    assert (records[0]["rule:scan"], records[0]["rule:predict"]) == ("7", "")
    assert float(records[0]["log_value"]) == pytest.approx(-10.406345006653)


@pytest.mark.parametrize("format", ["text", "json", "csv"])
def test_values_that_differ_give_status_one(cli, format):
    Path("twice.rules").write_text("include cky\naxiom again: lexical(A, W), word(W, I, K) --- span(A, I, K)")
    flags = "--spec", "cky", "--spec", "twice.rules", "--semiring", "counting", "--backend", "python"
    run = cli("compare", GRAMMAR, SENTENCE, *flags, "--format", format)
    assert run.status == 1
    assert "differ" in (run.out if format == "text" else run.err).lower()


def test_a_limit_gives_status_one_and_the_other_rows(cli):
    run = cli("compare", GRAMMAR, SENTENCE, *BOTH, "--max-items", "50", "--format", "json")
    assert run.status == 1
    assert ["error" in record for record in run.records] == [False, True]


def test_the_page_has_the_tables_and_the_plot(cli):
    run = cli("compare", GRAMMAR, "I saw", "I saw a girl", SENTENCE, *BOTH, "--html", "page.html")
    assert (run.status, run.out.splitlines()[-1]) == (0, "The values agree on 3 of 3 sentences.")
    page = Path("page.html").read_text()
    assert "The values agree" in page and "earley: exponent " in page


def test_the_page_may_not_replace_an_input(cli):
    Path("g.cfg").write_text("S -> 'a'")
    assert cli("compare", "g.cfg", "a", "--html", "g.cfg").status == 2
    assert Path("g.cfg").read_text() == "S -> 'a'"


def test_a_spec_of_another_kind_is_bad_input(cli):
    run = cli("compare", CASES / "sheep.fcfg", "a sheep runs", *BOTH)
    assert (run.status, run.out) == (2, "")


TRAIN, GOLD = EXAMPLES / "harbour.mrg", EXAMPLES / "harbour-test.mrg"
PYTHON = "--backend", "python"


@pytest.fixture
def model(cli):
    assert cli("induce", TRAIN, "-o", "model.pcfg").status == 0
    return "model.pcfg"


def words_of(treebank):
    return [" ".join(tree.leaves()) for tree in read_treebank(treebank)]


def test_f1_is_what_parse_and_eval_give(cli, model):
    cli("induce", TRAIN, "--parent", "-o", "parents.pcfg")
    Path("words.txt").write_text("\n".join(words_of(TRAIN)))
    withs = "--with", "--spec earley", "--with", "--grammar parents.pcfg --name 'with parents'"
    run = cli("compare", model, "--gold", TRAIN, *withs, "--figures", "paper", "--format", "latex", *PYTHON)
    assert (run.status, run.out) == (0, Path("paper/table.tex").read_text())
    totals = [json.loads(line) for line in Path("paper/totals.jsonl").read_text().splitlines()]
    assert [own["name"] for own in totals] == ["--spec earley", "with parents"]
    for own, grammar in zip(totals, (model, "parents.pcfg"), strict=True):
        cli("parse", grammar, "--input", "words.txt", "--format", "bracket", "-o", "parsed.mrg", *PYTHON)
        assert own["f1"] == cli("eval", TRAIN, "parsed.mrg", "--format", "json").records[0]["f1"]
        assert f"{own['f1']:.2f}" in run.out
    plots = {
        f"{plot}.{kind}" for plot in ("work", "time", "accuracy", "accuracy-time") for kind in ("svg", "pdf")
    }
    assert {path.name for path in Path("paper").iterdir()} == {*plots, "table.tex", "totals.jsonl"}


def test_with_takes_every_argument_of_a_parser_and_overrides_the_commands_flags(cli):
    offered = cli("compare", GRAMMAR, SENTENCE, "--with", "--help").err
    for name in inspect.signature(Parser).parameters.keys() - {"encoding"}:
        assert f"--{'no-prune' if name == 'prune' else name.replace('_', '-')}" in offered
    withs = (
        "--with",
        "",
        "--with",
        "--semiring inside --agenda depth-first --first",
        "--with",
        "--max-items 2",
    )
    run = cli("compare", GRAMMAR, SENTENCE, *withs, "--semiring", "counting", "--format", "json", *PYTHON)
    whole, first, limited = run.records
    assert (whole["value"], whole["exact"], first["exact"]) == (2, True, False) and first["value"] < 1
    assert (limited["name"], run.status) == ("--max-items 2", 1) and "limit" in limited["error"]


def test_an_approximation_is_no_fault(cli):
    withs = "--with", "--spec cky", "--with", "--agenda depth-first --first"
    run = cli("compare", GRAMMAR, SENTENCE, *withs, "--semiring", "counting", *PYTHON)
    assert run.status == 0 and "at least 1" in run.out and "search errors" in run.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--spek cky", "No such option"),
        ("--format json", "No such option"),
        ("cky", "extra argument"),
        ("--spec 'cky", "No closing quotation"),
        ("--max-items 0", "--max-items"),
        ("--spec erley", "earley"),
        ("--grammar absent.cfg", "absent.cfg"),
    ],
)
def test_a_bad_configuration_is_named(cli, flags, message):
    run = cli("compare", GRAMMAR, SENTENCE, "--with", flags)
    assert (run.status, run.out) == (2, "") and message in run.err and f'--with "{flags}"' in run.err


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (
            lambda lines: [*lines[:2], "The boat sank"],
            ["words.txt:3:1", "`drifted`", "`sank`", "test.mrg:7:1"],
        ),
        (lambda lines: lines[:2], ["test.mrg:7:1", "gold tree 3 has no sentence"]),
        (lambda lines: [*lines, "More"], ["words.txt:4:1", "sentence 4 has no gold tree"]),
    ],
)
def test_gold_trees_of_other_sentences_are_refused_before_any_work(cli, model, edit, said):
    text = "\n".join(edit(words_of(GOLD)))
    Path("words.txt").write_text(text)
    flags = "--gold", GOLD, "--spec", "cky", "--format", "json", *PYTHON
    run = cli("compare", model, "--input", "words.txt", *flags)
    assert (run.status, run.out) == (2, "") and all(part in run.err for part in said)
    piped = cli("compare", model, "--input", "-", *flags, stdin=text)
    assert piped.status == 2 and said[1] in piped.err and len(piped.records) >= 2


def test_gold_tags_and_a_parameter_file_are_used(cli):
    Path("g.pcfg").write_text(
        "S -> X [0.9] | Y [0.1]\nX -> N [1.0]\nY -> V [1.0]\nN -> 'a' [1.0]\nV -> 'a' [1.0]"
    )
    Path("gold.mrg").write_text("(S (Y (V a)))")
    Path("unlabelled.prm").write_text("LABELED 0")
    flags = "compare", "g.pcfg", "--spec", "cky", "--format", "json", *PYTHON
    for more, matched in (((), 1), (["--tagged"], 2), (["--params", "unlabelled.prm"], 2)):
        assert cli(*flags, "--gold", "gold.mrg", *more).records[0]["matched_brackets"] == matched
    assert cli(*flags, "--gold", "-", stdin="(S (Y (V a)))").records[0]["gold_brackets"] == 2


@pytest.mark.slow
@pytest.mark.parametrize("format", ["text", "latex", "json", "csv"])
def test_a_run_that_resumes_gives_what_an_unbroken_one_does(cli, model, monkeypatch, format):
    monkeypatch.setattr(measuring, "warm_time", lambda work, is_warm: (work(), 0.25))
    withs = "--with", "--spec cky", "--with", "--agenda depth-first --first --max-items 60"
    flags = "compare", model, "--gold", TRAIN, *withs, "--format", format, *PYTHON
    monkeypatch.setattr(measuring.time, "process_time", lambda: 0.0)
    whole = cli(*flags, "--html", "whole.html")
    measure, measured = measuring.Measurer.__call__, []

    def interrupted(measurer, *sentence):
        measured.append(sentence)
        if len(measured) == 8:
            raise KeyboardInterrupt
        return measure(measurer, *sentence)

    monkeypatch.setattr(measuring.Measurer, "__call__", interrupted)
    assert cli(*flags, "-o", "out", "--resume").status == 130
    with open(".out.resume", "a") as record:
        record.write('0 0 0 0 [{"name"')
    for _ in range(2):
        run = cli(*flags, "-o", "out", "--resume", "--html", "resumed.html")
        assert (run.status, Path("out").read_text()) == (whole.status, whole.out)
        assert len(measured) == 1 + len(words_of(TRAIN))
    assert Path("resumed.html").read_text() == Path("whole.html").read_text()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (["--with", "--first"], "the names"),
        (["--max-items", 999], "the flags"),
        (["--format", "csv"], "--format"),
    ],
)
def test_a_run_of_other_configurations_is_not_resumed(cli, model, change, named):
    flags = "compare", model, "--gold", GOLD, "--spec", "cky", "-o", "out", "--resume", *PYTHON
    assert cli(*flags).status == cli(*flags, "--format", "latex", "--jobs", 2).status == 0
    run = cli(*flags, *change)
    assert run.status == 2 and named in run.err and "tabular" in Path("out").read_text()


@pytest.mark.parametrize(
    "flags",
    [
        "-o gold.mrg",
        "--html other.pcfg",
        "--html absent/page.html",
        "-o same --html same",
        "--figures gold.mrg",
        "--resume",
    ],
)
def test_an_output_that_cannot_be_written_is_refused_before_any_work(cli, model, flags):
    Path("gold.mrg").write_text(GOLD.read_text())
    Path("other.pcfg").write_text(Path(model).read_text())
    more = "--with", "--grammar other.pcfg", "--format", "json", *PYTHON
    run = cli("compare", model, "--gold", "gold.mrg", *more, *flags.split())
    assert (run.status, run.out) == (2, "") and Path("gold.mrg").read_text() == GOLD.read_text()


def test_a_long_run_says_how_far_it_is(cli, monkeypatch):
    monkeypatch.setattr("deductive.cli.compare._NOTE_SECONDS", 0)
    assert "sentences done: 2" in cli("compare", GRAMMAR, "I saw", SENTENCE, "--spec", "cky").err


def test_the_command_keeps_no_row_of_a_large_corpus(cli, monkeypatch):
    add, alive = Comparison.add, []

    def counting(comparison, rows):
        add(comparison, rows)
        alive.append(weakref.ref(rows[0]))
        assert sum(row() is not None for row in alive) <= 32

    monkeypatch.setattr(Comparison, "add", counting)
    run = cli("compare", GRAMMAR, *["I saw"] * 100, "--spec", "cky", *PYTHON)
    assert (run.status, len(alive)) == (0, 100) and "finished (100)" in run.out
