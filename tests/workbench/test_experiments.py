"""`compare` with parsers and gold trees: its scores, its statistics, its times, and what it makes for a paper."""

import csv
import io
import itertools
import math
import re
import statistics
import time
from collections import Counter
from xml.etree import ElementTree

import pytest

from deductive import Grammar, InputError, Parser, Spec, Tree
from deductive.workbench import compare
from deductive.workbench.comparison import drawing, measuring
from deductive.workbench.comparison.bootstrap import paired_bootstrap
from deductive.workbench.comparison.growth import Growth, student_quantile
from deductive.workbench.comparison.timing import warm_time
from tests.workbench.tex import compile_tex, needs_tex

pytestmark = pytest.mark.filterwarnings("ignore::deductive.basics.errors.DeductiveWarning")

#: The better parse of `a a a` branches to the left. `b` has no parse.
RULES = "S -> L A [{}] | A R [{}] | A [0.1]\nL -> A A [1.0]\nR -> A A [1.0]\nA -> 'a' [1.0]"
LEFTWARD, RIGHTWARD = (Grammar.from_string(RULES.format(*pair)) for pair in ((0.6, 0.3), (0.3, 0.6)))
GOLD = [Tree.from_string(text) for text in ("(S (L (A a) (A a)) (A a))", "(S (A a))", "(S (A b))")]
SENTENCES = ["a a a", "a", "b"]
CATALAN = Grammar.from_string("S -> S S | 'x'")


def parser(grammar=LEFTWARD, spec="cky", **options):
    return Parser(spec, grammar, backend="python", **options)


def blind_to(symbol):
    """A search that never takes an item with this symbol off the agenda."""
    return parser(agenda=lambda item, log_weight: None if item.arguments[0] == symbol else log_weight)


@pytest.fixture(scope="module")
def study():
    parsers = {
        "exact": parser(),
        "earley": parser(spec="earley"),
        "no L": blind_to("L"),
        "no A": blind_to("A"),
        "other grammar": parser(RIGHTWARD),
    }
    return compare(LEFTWARD, SENTENCES, parsers, gold=GOLD)


def test_each_parser_gets_its_f1_its_search_errors_and_its_failures(study):
    """The gold trees have four brackets: S, L, S and S. The right-branching parse has R in place of L."""
    found = {name: (own.f1, own.search_errors, own.failures) for name, own in study.totals.items()}
    assert found == {
        "exact": (pytest.approx(100 * 6 / 7), 0, 1),
        "earley": (pytest.approx(100 * 6 / 7), 0, 1),
        "no L": (pytest.approx(100 * 4 / 7), 1, 1),
        "no A": (0, 2, 3),
        "other grammar": (pytest.approx(100 * 4 / 7), 0, 1),
    }
    assert study.totals["exact"].items == sum(parser().parse(words).stats.items for words in SENTENCES)
    assert [(row.name, row.spec, row.exact) for row in study.rows[1:3]] == [
        ("earley", "earley", True),
        ("no L", "cky", False),
    ]


def test_an_approximation_and_another_model_are_in_no_dispute(study):
    assert study.agree and "The exact values of exact, earley" in str(study)
    others = [parser(), parser(semiring="inside"), parser(start="L"), parser(RIGHTWARD, semiring="counting")]
    assert compare(None, SENTENCES, others).agree


def test_a_grammar_that_is_read_twice_is_one_model():
    twice = Spec.from_string("include cky\naxiom again: lexical(A, W), word(W, I, K) --- span(A, I, K)")
    again = Grammar.from_string(RULES.format(0.6, 0.3))
    assert not compare(None, "a", [parser(semiring="inside"), parser(again, twice, semiring="inside")]).agree


def test_search_errors_are_found_across_semirings_and_unknown_with_no_exact_parser():
    found = compare(None, "a a a", {"sum": parser(semiring="inside"), "no L": blind_to("L")}).totals
    assert found["no L"].search_errors == 1
    assert compare(None, "a a a", {"no L": blind_to("L")}).totals["no L"].search_errors is None


def test_the_sentences_may_be_left_to_the_gold_trees_and_those_to_a_file(tmp_path):
    (tmp_path / "gold.mrg").write_text("( (S (L-TMP (A a) (-NONE- *) (A a)) (A a)) )")
    found = compare(LEFTWARD, None, [parser()], gold=tmp_path / "gold.mrg")
    assert (found.rows[0].sentence, found.totals["cky"].f1) == ("a a a", 100)


@pytest.mark.parametrize(
    ("sentences", "gold", "message"),
    [
        (["a a a", "b", "a"], GOLD, "sentence 2 .* word 1 is `a` in the gold tree and `b` in the sentence"),
        (["a a"], GOLD, "sentence 1 .* word 3 is `a` in the gold tree and missing"),
        (SENTENCES[:2], GOLD, "gold tree 3 has no sentence"),
        (SENTENCES, GOLD[:1], "sentence 2 has no gold tree"),
        (SENTENCES, [], "sentence 1 has no gold tree"),
        (["a"], ["(S (A a))"], "gold tree 1 is a str"),
    ],
)
def test_gold_trees_of_other_sentences_are_refused(sentences, gold, message):
    with pytest.raises(InputError, match=message):
        compare(LEFTWARD, sentences, [parser()], gold=gold)


def test_an_option_is_not_dropped_for_a_parser_that_is_made():
    with pytest.raises(InputError, match="`max_items` cannot change"):
        compare(LEFTWARD, "a", {"made": parser()}, max_items=3)


def test_a_limit_costs_one_parser_its_brackets_and_leaves_the_work_comparable():
    parsers = {"free": parser(), "limited": parser(max_items=4), "hopeless": parser(max_items=1)}
    found = compare(None, SENTENCES[:2], parsers, gold=GOLD[:2])
    free, limited, hopeless = found.totals.values()
    assert (free.f1, limited.f1, limited.failures, hopeless.f1, hopeless.failures) == (100, 50, 1, 0, 2)
    assert (free.sentences, free.items, limited.items, hopeless.items) == (1, 2, 2, None)
    assert "hopeless & 0.00" in found.to_latex() and "limited did not finish on 1 of" in str(found)


def test_a_spec_with_no_trees_has_no_f1_and_one_with_wrong_words_is_reported():
    recognizer = Spec.from_string("include earley\nrule finish: edge(A, [], I, K) --- span(A, I, K)")
    wordless = Spec.from_string(
        "include cky\nrule combine: binary(A, B, C), span(B, I, J) --- if span(C, J, K) span(A, I, K) builds A"
    )
    parsers = {"none": parser(spec=recognizer), "wrong": parser(spec=wordless)}
    found = compare(None, SENTENCES[:2], parsers, gold=GOLD[:2])
    assert (found.totals["none"].f1, found.totals["wrong"].f1) == (None, 50)
    assert "its tree cannot be scored" in found.rows[1].error
    with pytest.raises(InputError, match="`none` has no F1"):
        found.difference("wrong", "none")


def test_the_bootstrap_is_that_of_all_the_resamples():
    """Six sentences have 6^6 resamples."""
    ours = [(18, 20), (10, 14), (30, 40), (8, 8), (12, 22), (6, 10)]
    theirs = [(14, 20), (12, 15), (22, 38), (6, 8), (12, 20), (4, 10)]

    def gap(places):
        f1s = [
            100 * sum(own[i][0] for i in places) / sum(own[i][1] for i in places) for own in (ours, theirs)
        ]
        return f1s[0] - f1s[1]

    gaps = sorted(map(gap, itertools.product(range(6), repeat=6)))
    found = paired_bootstrap(Counter(zip(ours, theirs, strict=True)))
    assert found.f1 == pytest.approx(gap(range(6)))
    assert (found.low, found.high) == pytest.approx((gaps[len(gaps) // 40], gaps[-len(gaps) // 40]), abs=0.5)
    assert found.p == pytest.approx(2 * sum(each <= 0 for each in gaps) / len(gaps), abs=0.015)


@pytest.mark.parametrize(("wins", "p"), [(0, 1), (1, 1), (3, 0.25), (6, 2**-5)])
def test_a_few_wins_are_no_more_than_a_coin_would_have(wins, p):
    """These are the values of a two-sided sign test."""
    sentences = Counter({((4, 4), (2, 4)): wins} if wins else {((4, 4), (4, 4)): 5})
    found = paired_bootstrap(sentences)
    assert (found.p, found.significant) == (p, wins == 6)


def test_a_difference_has_a_direction_and_shows_in_the_report():
    found = compare(None, ["a a a"] * 12, {"left": parser(), "right": parser(RIGHTWARD)}, gold=GOLD[:1] * 12)
    assert (found.difference("right", "left").f1, found.difference("left", "right").f1) == (-50, 50)
    assert "left that are more than chance (p < 0.05): right." in str(found)


@pytest.mark.parametrize(
    ("freedom", "t"), [(1, 12.706), (2, 4.303), (10, 2.228), (120, 1.980), (10**6, 1.960)]
)
def test_the_quantiles_are_those_of_the_tables(freedom, t):
    assert student_quantile(freedom) == pytest.approx(t, abs=0.001)


def fitted(points):
    growth = Growth()
    for point in points:
        growth.add(*point)
    return growth.fit()


def test_the_exponent_has_the_interval_of_a_regression():
    points = [(4, 70), (4, 55), (8, 600), (12, 1500), (12, 2100), (20, 7000)]
    across, up = ([math.log(point[axis]) for point in points] for axis in (0, 1))
    slope, intercept = statistics.linear_regression(across, up)
    residual = sum((y - slope * x - intercept) ** 2 for x, y in zip(across, up, strict=True))
    error = math.sqrt(residual / 4 / (5 * statistics.variance(across)))
    assert fitted(points) == pytest.approx((slope, 2.776 * error, intercept), rel=1e-3)


@pytest.mark.parametrize(
    "points",
    [
        [(5, 125), (20, 8000), (20, 8000)],
        [(length, length**5) for length in range(20, 30)],
        [(5, 100), (10, 90_000), (20, 8000)],
    ],
    ids=["two lengths", "a narrow range", "a wide scatter"],
)
def test_lengths_that_cannot_support_an_exponent_get_none(points):
    assert fitted(points) is None


def spin(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass


def test_a_time_leaves_out_the_first_run_and_all_waiting():
    costs = iter([0.05] + [0.003] * 10)

    def work():
        spin(next(costs))
        time.sleep(0.01)

    assert warm_time(work, lambda _: False)[1] == pytest.approx(0.003, rel=0.25)
    assert 3 <= 10 - len(list(costs)) <= 4


def test_the_time_of_a_row_is_cpu_time():
    slow = parser(agenda=lambda item, log_weight: time.sleep(0.01) or log_weight)
    assert 0 < compare(None, "a", [slow]).rows[0].seconds < 0.01


def test_a_large_chart_is_counted_by_rule_only_if_that_is_asked(monkeypatch):
    monkeypatch.setattr(measuring, "FEW_INFERENCES", 20)
    sentences = ["x x", "x x x x x"]
    found = compare(CATALAN, sentences, ["cky"], backend="python")
    assert [row.useful_items for row in found.rows] == [3, None]
    assert (found.totals["cky"].items, found.totals["cky"].useful_items) == (18, None)
    assert (
        compare(CATALAN, sentences, ["cky"], backend="python", by_rule=True).totals["cky"].useful_items == 18
    )


NAMES = ["_first", r"$\input{x}$ & 50% #1 ~^", "[<script>]", "=1+1", "--beam 1e-4"]


@pytest.fixture(scope="module")
def named():
    sentences = [["x"] * length for length in (2, 4, 8, 12)]
    gold = [Tree("S", tuple(Tree("S", (word,)) for word in words)) for words in sentences]
    return compare(None, sentences, {name: parser(CATALAN) for name in NAMES}, gold=gold)


def test_names_stay_text_in_csv_svg_and_html(named):
    cells = [record["name"] for record in csv.DictReader(io.StringIO(named.to_csv()))]
    assert cells[:5] == [*NAMES[:3], "'=1+1", "'--beam 1e-4"]
    assert named.plots == ["work", "time", "accuracy", "accuracy-time"]
    for plot in ("work", "accuracy"):
        texts = [
            text.split(": exponent")[0] for text in ElementTree.fromstring(named.to_svg(plot)).itertext()
        ]
        assert set(NAMES) <= set(texts)
    assert "[<script>]" not in named.to_html()


def test_a_plot_has_the_figures_of_the_totals(named, study):
    (axes,) = study.figure("accuracy").axes
    drawn = [tuple(line.get_xydata()[0]) for line in axes.lines if len(line.get_xydata())]
    assert drawn == [pytest.approx((own.inferences / 3, own.f1)) for own in study.totals.values()]
    means = named.figure("work").axes[0].lines[1].get_xydata().tolist()
    assert means == [pytest.approx([n, n + (n**3 - n) / 6]) for n in (2, 4, 8, 12)]


def test_a_pdf_has_real_fonts_and_no_date(named):
    pdf = named.to_pdf("accuracy")
    assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf and b"CreationDate" not in pdf


def test_without_matplotlib_only_the_plots_are_missing(named, monkeypatch):
    monkeypatch.setattr(drawing, "find_spec", lambda name: None)
    assert "Totals" in str(named) and "`plot` extra" in named._repr_html_()
    with pytest.raises(InputError, match="`plot` extra"):
        named.to_svg()


def test_the_latex_table_has_the_totals(study):
    cells = [line.removesuffix(r" \\").split(" & ") for line in study.to_latex().splitlines() if "&" in line]
    assert cells[1] == ["Parser", "$F_1$", "$p$", "errors", "parse", "Items", "Inferences", "(ms)"]
    assert cells[4][:6] == ["{}no L", "57.14", "$1.000$", "1", "1", str(study.totals["no L"].items)]


@needs_tex
def test_the_latex_tables_compile_and_fit_the_line(named, study, tmp_path):
    work = compare(CATALAN, [["x"] * length for length in (4, 8, 12, 16)], ["cky"], backend="python")
    assert re.search(r"\$2\.\d\d \\pm 0\.\d\d\$", work.to_latex())
    tables = [r"\noindent" + "\n" + found.to_latex() for found in (named, study, work)]
    assert "Overfull" not in compile_tex(tmp_path, tables)


def test_a_decoded_tree_is_scored_and_is_no_search_error():
    """The best tree has L, at 0.4. The two others share R, at 0.6."""
    grammar = Grammar.from_string(
        "S -> L A [0.4] | A R [0.6]\nL -> A A [1.0]\nR -> A A [0.5] | B A [0.5]\nA -> 'a' [1.0]\nB -> 'a' [1.0]"
    )
    parsers = {"best": parser(grammar), "decoded": parser(grammar, decode="max-constituent")}
    best, decoded = compare(grammar, "a a a", parsers, gold=GOLD[:1]).totals.values()
    assert (best.f1, decoded.f1, decoded.search_errors) == (100, 50, 0)


@pytest.mark.parametrize("backend", ["python", "native"])
def test_a_beam_that_drops_the_best_parse_makes_a_search_error(backend):
    """Over `a a`, R weighs more than L, though the parse with L is the better."""
    grammar = Grammar.from_string(
        "S -> L A [0.9] | A R [0.1]\nL -> A A [0.4]\nR -> A A [1.0]\nA -> 'a' [1.0]"
    )
    beams = {str(beam): Parser("cky", grammar, beam=beam, backend=backend) for beam in (None, 0.3, 0.5)}
    found = compare(grammar, "a a a", beams, gold=GOLD[:1])
    assert [(own.f1, own.search_errors, own.popped) for own in found.totals.values()] == [
        (100, 0, 8),
        (100, 0, 8),
        (50, 1, 6),
    ]
    assert found.agree and "popped" not in str(compare(grammar, ["a a a"] * 2, ["cky"], backend=backend))
    assert "at least 0.1" in found.to_html()
