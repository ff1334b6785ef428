import csv
import io
import math
import subprocess
import sys
from collections import Counter
from xml.etree import ElementTree

import pytest

from deductive import Grammar, InputError, Parser
from deductive.forest.values import useful_components
from deductive.language.loading import read_program
from deductive.parsing.result import origin_of
from deductive.workbench import compare
from tests.support import CASES, DATA, needs_data, published_counts

pytestmark = pytest.mark.filterwarnings("ignore::deductive.basics.errors.DeductiveWarning")

CATALAN = Grammar.load(CASES / "catalan.cfg")
TELESCOPE = Grammar.load(CASES / "telescope.pcfg")
TWICE = read_program(
    "include cky\naxiom again: lexical(A, W), word(W, I, K) --- span(A, I, K) builds A", "twice"
)
HOSTILE = ["=1+1", "<script>", "&", "$", "\x1b[31m"]


@pytest.mark.parametrize("backend", ["python", "native"])
def test_the_work_of_cky_is_what_counting_spans_gives(backend):
    """Under S -> S S | x, n words have n(n+1)/2 spans and (n^3 - n)/6 splits. A dead end adds n useless items."""
    grammar = Grammar.from_string("S -> S S | 'x'\nDead -> 'x'")
    (row,) = compare(grammar, "x x x x x", ["cky"], backend=backend).rows
    assert (row.value, row.items, row.inferences, row.useful_items) == (14, 15 + 5, 20 + 10, 15)
    assert dict(row.rules) == {
        "scan": (10, 10, 5),
        "gap": (0, 0, 0),
        "raise": (0, 0, 0),
        "combine": (10, 20, 20),
    }


@pytest.mark.parametrize("backend", ["python", "native"])
@pytest.mark.parametrize("spec", ["earley", "left-corner", "prefix"])
@pytest.mark.parametrize(
    ("grammar", "sentence"),
    [
        ("unary-cycles.pcfg", "man sleeps"),
        ("weighted-empty-rule.pcfg", "twine knot"),
        ("cats.cfg", "scratch cats"),
    ],
)
def test_the_census_agrees_with_a_walk_of_the_chart(grammar, sentence, spec, backend):
    grammar = Grammar.load(CASES / grammar)
    (row,) = compare(grammar, sentence, [spec], "boolean", backend=backend).rows
    chart = origin_of(Parser(spec, grammar, "boolean", backend="python").parse(sentence)).chart()
    useful = {node for component in useful_components(chart) for node in component} & set(chart.items)
    names = [rule.name for rule in chart.plan.program.rules]
    fired = Counter(names[inference.rule] for node in chart.items for inference in chart.inferences(node))
    assert (row.items, row.useful_items) == (len(chart.items), len(useful))
    assert {name: work.inferences for name, work in row.rules.items() if work.inferences} == fired


def test_the_fitted_exponent_is_set_beside_the_bound():
    comparison = compare(CATALAN, [["x"] * n for n in (20, 30, 45, 60)], ["cky"])
    assert comparison.exponents["cky"] == pytest.approx(3, abs=0.05)
    assert "n^3.0  O(n^3)" in str(comparison)
    assert "cky: exponent 2.99 ± 0.0" in "".join(ElementTree.fromstring(comparison.to_svg()).itertext())
    assert comparison.to_svg() in comparison._repr_html_()
    # These ran as a sweep, whose figures must be those of the chart that is counted by rule.
    assert all(
        row.inferences == sum(work.inferences for work in row.rules.values()) for row in comparison.rows
    )


def test_two_lengths_give_no_plot():
    comparison = compare(CATALAN, ["x", "x x"], ["cky"])
    assert comparison.exponents == {}
    with pytest.raises(InputError, match="three lengths"):
        comparison.to_svg()


@pytest.mark.parametrize("semiring", ["boolean", "counting", "inside", "viterbi", "fractions", "entropy"])
def test_rounding_is_no_disagreement_and_a_doubled_rule_is(semiring):
    sentences = ["I ate the sandwich with a girl in the telescope with a girl", "saw I", "I saw Mars"]
    assert compare(TELESCOPE, sentences, ["cky", "earley", "left-corner"], semiring, backend="python").agree
    faulty = compare(TELESCOPE, sentences, ["cky", TWICE], semiring, backend="python")
    assert faulty.agree == (semiring in ("boolean", "viterbi"))
    assert ("DIFFER on 1 of 3" in str(faulty)) != faulty.agree


def test_values_too_small_for_a_double_are_compared_by_their_logs():
    grammar = Grammar.from_string("S -> 'a' S [1e-200] | 'a' [1e-200]")
    comparison = compare(grammar, "a a a", ["cky", TWICE], "inside", backend="python")
    assert [row.value for row in comparison.rows] == [0, 0]
    assert not comparison.agree


def test_a_limit_stops_one_spec_and_the_others_go_on():
    comparison = compare(
        CATALAN, ["x x", ["x"] * 12], ["cky", "shift-reduce"], max_items=100, backend="python"
    )
    assert [bool(row.error) for row in comparison.rows] == [False, False, False, True]
    assert comparison.agree
    assert "shift-reduce did not finish on 1 of the sentences" in str(comparison)
    assert "these specs finished (1)" in str(comparison)


def test_by_default_the_chart_strategies_for_the_grammars_kind_are_compared():
    def specs(name, sentence):
        comparison = compare(Grammar.load(CASES / name), sentence, backend="python")
        assert comparison.agree and comparison.rows[0].value
        return {row.spec for row in comparison.rows}

    assert specs("sheep.fcfg", "a sheep runs") == {"feature-earley", "feature-left-corner"}
    plain = specs("cats.cfg", "cats scratch people")
    assert plain >= {"cky", "earley", "left-corner"} and len(plain) == 8


def test_specs_with_one_name_are_told_apart(tmp_path):
    (tmp_path / "cky.rules").write_text("include earley")
    rows = compare(CATALAN, "x x", ["cky", tmp_path / "cky.rules", "cky"], backend="python").rows
    assert [row.spec for row in rows] == ["cky", "cky.rules", "cky (3)"]


def test_a_users_words_stay_text():
    rules = " | ".join(f"'{word}' S" for word in HOSTILE[:4])
    sentences = [HOSTILE[:length] for length in range(1, 6)]
    comparison = compare(Grammar.from_string(f"S -> {rules} |"), sentences, ["cky"], backend="python")
    records = list(csv.DictReader(io.StringIO(comparison.to_csv())))
    assert [record["sentence"] for record in records[:2]] == ["'=1+1", "'=1+1 <script>"]
    assert [record["value"] for record in records] == ["1", "1", "1", "1", "0"]
    assert "=1+1 <script> & $" in "".join(ElementTree.fromstring(comparison._repr_html_()).itertext())
    assert "<script>" not in comparison._repr_html_()
    assert "\x1b" not in str(comparison) + comparison.to_csv() + comparison._repr_html_()


def test_jobs_change_nothing_but_the_time():
    sentences = [["x"] * length for length in range(6)]
    alone, spread = (compare(CATALAN, sentences, ["cky", "earley"], jobs=jobs).rows for jobs in (1, 2))
    assert [row.to_json() | {"seconds": 0} for row in alone] == [
        row.to_json() | {"seconds": 0} for row in spread
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((CATALAN, []), "no sentence"),
        (("g.cfg", "x"), "takes a Grammar"),
        ((CATALAN, "x", ["erley"]), "earley"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        compare(*arguments, backend="python")


def test_a_plain_parse_loads_neither_tool():
    code = "import sys, deductive.workbench; print([m for m in sys.modules if 'workbench.' in m or m == 'numpy'])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


@needs_data
def test_on_atis_the_values_are_equal_and_the_left_corner_filter_saves_items():
    counts, sentences = zip(*published_counts("atis"), strict=True)
    specs = ["bottom-up-chart", "bottom-up-chart-filtered", "left-corner", "earley"]
    comparison = compare(Grammar.load(DATA / "large_grammars" / "atis.cfg"), sentences[:20], specs)
    assert comparison.agree
    assert tuple(row.value for row in comparison.rows[:: len(specs)]) == counts[:20]
    items = {spec: sum(row.items for row in comparison.rows if row.spec == spec) for spec in specs}
    assert items["left-corner"] < items["bottom-up-chart-filtered"] < 0.9 * items["bottom-up-chart"]
    assert items["left-corner"] < items["earley"] / 4
    assert all(math.isfinite(exponent) for exponent in comparison.exponents.values())
