"""Charts, searches and pictures on the command line: their flags, their limits, and a user's text in them."""

import re
from xml.etree import ElementTree

import pytest
from rich.cells import cell_len

from deductive import DeductiveWarning, Grammar, Parser
from deductive.workbench import search_tree
from deductive.workbench.views import chart, search
from tests.cli.fixtures import CATALAN, CATS, EXAMPLES, FLIES, saved
from tests.cli.reading import cells, table, values
from tests.support import CASES
from tests.workbench.tex import compile_tex, needs_tex

RECOGNIZER = "include earley\nrule finish: edge(A, [], I, K) --- span(A, I, K)"
SIGNS = ["<script>", "&amp;", "$", "%", "\\end{document}", "[1]", "*", "_^~#", "{X}", "\x1b[2J"]
SUBJECTS = ["tree", "arcs", "chart", "derivation", "search"]


def of_signs():
    """A grammar and its sentence, in which words, a label and a feature's value look like markup."""
    return saved("signs.cfg", "<b> -> " + " ".join(f"'{sign}'" for sign in SIGNS)), " ".join(SIGNS)


def test_a_wide_chart_is_cut_into_parts_that_fit_and_lose_nothing(cli, monkeypatch):
    flags = "parse", FLIES, "time flies like an arrow", "--format", "chart"
    whole = cli(*flags).out
    monkeypatch.setenv("COLUMNS", "36")
    parts = cli(*flags).out
    assert "continued" in parts and "continued" not in whole and values(parts) == values(whole)
    assert max(cell_len(line) for line in parts.splitlines() if "│" in line) <= 36


def test_a_large_chart_says_what_it_leaves_out_and_keeps_the_best_parse(cli, monkeypatch):
    flags = "parse", FLIES, "time flies like an arrow", "--format", "chart"
    whole = cells(cli(*flags).out, "span")
    monkeypatch.setattr(chart, "MOST_ENTRIES", 1)
    for cell, entries in cells(cli(*flags).out, "span").items():
        more = sum(int(entry.split()[0]) for entry in entries if entry.endswith(" more"))
        assert more + len(entries) - bool(more) == len(whole[cell])
        assert [entry for entry in entries if "*" in entry] == [
            entry for entry in whole[cell] if "*" in entry
        ]
    assert "+2 more" in cli(*flags).out


def test_empty_spans_lie_on_the_diagonal(cli):
    run = cli("parse", saved("gap.cfg", "S -> A 'x'\nA ->"), "x", "--format", "chart")
    assert {item for item in values(run.out) if item[0] in "SA"} == {("A", 0, 0), ("A", 1, 1), ("S", 0, 1)}


def test_the_trellis_of_a_spec_without_templates_is_a_chart_too(cli):
    flags = EXAMPLES / "hmm.rules", "fish", "--facts", EXAMPLES / "hmm.facts", "--semiring", "inside"
    run = cli("run", *flags, "--format", "chart")
    # 0.8 * 0.4 and 0.2 * 0.3
    assert sorted(entry.split()[1] for entry in cells(run.out, "trellis")[1]) == ["0.06", "0.32"]


def test_a_lattice_has_positions_in_place_of_words(cli):
    flags = "parse", CATS, "--lattice", saved("l.txt", "0 1 cats\n0 1 people\n1 2 bite")
    assert values(cli(*flags, "--format", "chart").out)["S", 0, 2] == (2, True)
    assert table(cli(*flags, "--format", "derivation", "--spec", "shift-reduce").out)[-1][:2] == ("", "2")


def test_a_trace_is_in_the_specs_notation_unless_it_is_asked_for_raw(cli):
    flags = "parse", CATS, "cats bite", "--spec", "earley-dotted", "--trace"
    assert "complete: S → NP • VP [0,1] <- S → • NP VP [0,0], NP [0,1]\n" in cli(*flags).out
    assert "complete: edge(S, [NP], [VP], 0, 1) <- edge(S, [], [NP, VP], 0, 0)" in cli(*flags, "--raw").out


def test_a_search_that_meets_a_limit_is_drawn_as_far_as_it_got(cli):
    run = cli("parse", CATALAN, "x", "--spec", "top-down", "--force", "--format", "search", "--max-items", 12)
    assert run.status == 1 and "limit of 12 items" in run.err
    assert max(len(row[1].split()) for row in table(run.out)) >= 3 and "not tried" in run.out


def test_a_long_search_says_how_much_is_not_drawn(cli, monkeypatch):
    flags = "parse", CATS, "cats bite", "--spec", "shift-reduce"
    (record,) = cli(*flags, "--stats", "--format", "json").records
    monkeypatch.setattr(search, "MOST_STATES", 4)
    assert f"went on for {record['items'] - 4} more steps" in cli(*flags, "--format", "search").out


def test_breadth_first_numbers_the_same_tree_level_by_level(cli):
    flags = "parse", CASES / "frogs.cfg", "fish swim", "--spec", "top-down", "--format", "search"
    rows = sorted((int(row[0]), row[1]) for row in table(cli(*flags, "--agenda", "breadth-first").out))
    depths = [len(stack) - len(stack.lstrip()) for _, stack in rows]
    assert depths == sorted(depths)
    assert sorted(stack for _, stack in rows) == sorted(row[1] for row in table(cli(*flags).out))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--format search", "rule `combine` joins several items"),
        ("--draw chart", "use --format chart"),
        ("--format svg --draw chart", "Use --format latex"),
        ("--format svg --trees 0", "would leave nothing"),
        ("--format latex --posteriors", "no place for posteriors"),
        ("--format arcs --spec r.rules", "No rule says `builds`"),
    ],
)
def test_what_cannot_be_drawn_is_refused(cli, flags, message):
    saved("r.rules", RECOGNIZER)
    run = cli("parse", CATS, "cats bite", *flags.split())
    assert (run.status, run.out) == (2, "") and message in run.err


def test_a_spec_that_builds_nothing_says_why_there_is_no_tree(cli):
    flags = "parse", CATS, "cats bite", "--spec", saved("r.rules", RECOGNIZER)
    assert "no rule of spec r says `builds`" in cli(*flags).out
    assert "builds" not in cli(*flags, "--trees", 0).out and not cli(*flags).err
    assert "no rule of spec prefix says `builds`" in cli("parse", FLIES, "time", "--spec", "prefix").out
    with pytest.warns(DeductiveWarning, match="no rule of spec r says `builds`"):
        assert Parser("r.rules", Grammar.load(CATS)).parse("cats bite").tree is None


@pytest.mark.slow
@needs_tex
def test_latex_keeps_within_the_line_and_the_page(cli, tmp_path):
    long = "time flies" + " like an arrow" * 8
    parts = [
        cli("parse", FLIES, long, "--format", "latex", "--draw", draw).out
        for draw in ("tree", "arcs", "derivation", "chart")
    ]
    tall = saved("tall.cfg", "S -> " + " | ".join(f"'w{number}'" for number in range(100)))
    parts.append(cli("parse", tall, "w0", "--spec", "earley", "--format", "latex", "--draw", "chart").out)
    assert all(f"{{w{number}}}" in parts[-1] for number in range(100))
    for draw in ("tree", "arcs", "derivation", "chart"):
        parts.append(
            cli("parse", CASES / "sheep.fcfg", "a sheep runs", "--format", "latex", "--draw", draw).out
        )
    assert "Overfull" not in compile_tex(tmp_path, parts)


def test_each_sentence_is_one_picture_with_all_its_trees(cli):
    run = cli(
        "parse", FLIES, "time flies like an arrow", "an an", "--format", "svg", "--trees", "all", "--jobs", 2
    )
    parsed, failed = map(ElementTree.fromstring, run.out.splitlines())
    assert len(parsed.findall(".//{*}svg")) == 4 and "tree 1, weight 0.000648" in parsed.itertext()
    assert list(failed.itertext()) == ["no parse"] and "sentence 2: no parse" in run.err
    assert run.err.count("a file of one") == 1


def test_a_long_sentences_arcs_are_cut_into_parts_that_fit(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "24")
    sentence = "the man saw the dog with the telescope"
    lines = cli("parse", CASES / "saw.lpcfg", sentence, "--format", "arcs").out.splitlines()[2:]
    assert max(map(len, lines)) <= 24 and "".join(lines).count("▼") == 8
    assert re.findall(r"\b[a-z]+", "\n".join(lines)) == sentence.split()


@pytest.mark.parametrize("subject", SUBJECTS)
def test_control_characters_reach_neither_a_terminal_nor_latex(cli, subject):
    flags = "parse", *of_signs(), "--spec", "shift-reduce"
    for format in (["text" if subject == "tree" else subject], ["latex", "--draw", subject]):
        run = cli(*flags, "--format", *format)
        assert run.status == 0 and "\x1b" not in run.out + run.err and "u001b" in run.out


@pytest.mark.parametrize("subject", ["tree", "arcs"])
def test_markup_stays_text_in_svg(cli, subject):
    picture = ElementTree.fromstring(cli("parse", *of_signs(), "--format", "svg", "--draw", subject).out)
    assert {element.tag.rpartition("}")[2] for element in picture.iter()} == {"svg", "path", "text"}
    assert set(SIGNS[:-1]) < set(picture.itertext())


@needs_tex
def test_tex_compiles_every_drawing(cli, tmp_path):
    features = saved("signs.fcfg", "S[a=?x, b=?x] -> A[a=?x]\nA[a=[b_c='$%\\\\end', d=[], e='[']] -> '&'")
    runs = [(*of_signs(), "--spec", "shift-reduce", "--draw", subject) for subject in SUBJECTS]
    runs += [(features, "&", "--draw", subject) for subject in ("tree", "chart", "derivation")]
    runs += [(CATS, "cats", "--draw", subject) for subject in ("tree", "chart")]
    outputs = [cli("parse", *flags, "--format", "latex") for flags in runs]
    assert all(run.status == 0 for run in outputs) and r"\fbox" in outputs[5].out
    assert not any(
        re.search(r"^[^%]*\\end\{document", line) for run in outputs for line in run.out.splitlines()
    )
    compile_tex(tmp_path, [run.out for run in outputs])


def test_a_trellis_is_set_in_latex_without_a_grammar(cli):
    flags = "run", EXAMPLES / "hmm.rules", "--facts", EXAMPLES / "hmm.facts", "--format"
    latex, text = cli(*flags, "latex", "--draw", "chart").out, cli(*flags, "chart").out
    numbers = re.compile(r"0\.[0-9]+")
    assert r"\begin{tabular}" in latex and set(numbers.findall(latex)) == set(numbers.findall(text))


def test_a_category_with_a_gap_heads_a_phrase_as_it_would_without(cli):
    rules = "S -> NP S/NP\nS/?x -> NP VP/?x\nVP/?x -> V NP/?x\nNP/NP ->\nNP -> 'fish' | 'seals'\nV -> 'hunt'"
    run = cli("parse", saved("gap.fcfg", rules), "fish seals hunt", "--format", "conllu")
    assert [line.split("\t")[6] for line in run.out.splitlines() if "\t" in line] == ["3", "3", "0"]


def test_a_search_from_python_is_depth_first_too(cli):
    path = CASES / "frogs.cfg"
    drawn = search_tree(Parser("top-down", Grammar.load(path)), "frogs swim").draw(80)
    assert drawn in cli("parse", path, "frogs swim", "--spec", "top-down", "--format", "search").out
