"""The page, as data and in a browser."""

import itertools
import json
import re
import warnings

import pytest

from deductive import Grammar, Parser, Spec
from deductive.workbench.explanation import explain
from deductive.workbench.page import render_page, rendering
from tests.support import CASES, DATA, ROOT, needs_data

EXAMPLES = ROOT / "docs" / "examples"
LIGHTHOUSE = Grammar.load(EXAMPLES / "lighthouse.pcfg")
WORDS = ["Mara", "signals", "the", "keeper", "with", "a", "lantern"]


def parser_of(spec, grammar=LIGHTHOUSE, **options):
    return Parser(spec, grammar, backend="python", **options)


def page_of(parsers, words, **more):
    return render_page({parser.spec: parser for parser in parsers}, words, **more)


def charts(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page)[1])["charts"]


def test_the_triangle_has_each_item_in_its_cell_and_a_click_shows_its_proof(tab):
    tab.open(page_of([parser_of("cky")], WORDS))
    assert dict(
        zip(tab.texts('[data-span="1,2"] .label'), tab.texts('[data-span="1,2"] small'), strict=True)
    ) == {
        "N": "0.2",
        "V": "0.6",
        "VP": "0.12",
    }
    assert tab.texts('[data-span="3,5"] .item') == []
    assert tab.texts(".chart .useful", "title") == ["span(NP, 2, 7)"]
    assert tab.texts(".subject") == ["S [0,7]"] and len(tab.texts(".trees svg")) == 2
    tab.click('.chart [title="span(VP, 1, 7)"]')
    assert tab.texts(".above .fact") == ["VP → VP PP", "VP → V NP"]
    tab.click('.above [title="span(PP, 4, 7)"]')
    assert tab.texts(".subject") == ["PP [4,7]"] and len(tab.texts(".chart .in-proof")) == 5


def test_an_arc_shows_its_proof_with_its_side_condition(tab):
    tab.open(page_of([parser_of("earley-dotted")], WORDS[:2]))
    tab.click('[data-view="arcs"]')
    (label,) = (e for e in tab.driver.find_elements("css selector", "text.item") if e.text == "S → • NP VP")
    label.click()
    assert tab.texts(".subject") == ["S → • NP VP [0,0]"]
    assert tab.texts(".conditions .item") == ["want S [0]"]


@pytest.mark.parametrize("agenda", [None, "breadth-first", "depth-first", "best-first"])
def test_the_slider_replays_the_trace(tab, agenda):
    parser = parser_of("cky", agenda=agenda)
    trace = list(parser.trace(WORDS))
    tab.open(page_of([parser], WORDS))
    for count in range(0, len(trace), 3):
        tab.slide(count)
        popped = {str(step.item) for step in trace[:count]}
        premises = {str(s.item): {str(a) for a in s.antecedents if a.functor == "span"} for s in trace}
        assert set(tab.texts(".chart .item:not(.waiting)", "title")) == popped
        waiting = {item for item, needed in premises.items() if needed <= popped} - popped
        assert set(tab.texts(".chart .waiting", "title")) == waiting
    tab.slide(0)
    tab.click("#forward")
    assert tab.texts(".status .item", "title") == [str(trace[0].item)]
    assert tab.texts(".status")[0].endswith(f" by {trace[0].rule}")


def test_strategies_stand_side_by_side_and_one_may_meet_a_limit(tab):
    parsers = [parser_of("cky"), parser_of("shift-reduce"), parser_of("earley", max_items=5)]
    tab.open(page_of(parsers, WORDS[:2], preface="<p id='preface'>Equal</p>"))
    assert tab.texts("h2") == ["cky", "shift-reduce", "earley"] and tab.texts("#preface") == ["Equal"]
    assert (
        len(set(tab.texts(".board", "offsetTop"))) == 1 and len(set(tab.texts(".board", "offsetLeft"))) == 2
    )
    assert "limit of 5 items" in tab.texts(".heading .notice")[0]


@pytest.mark.parametrize(
    ("spec", "grammar", "sentence"),
    [
        ("shift-reduce", EXAMPLES / "lighthouse.pcfg", "Mara waits"),
        ("eisner-satta", CASES / "saw.lpcfg", "the man saw the dog"),
        ("feature-earley", EXAMPLES / "agreement.fcfg", "these fish swim"),
        ("earley", CASES / "weighted-empty-rule.pcfg", ""),
        ("item n(I: int)\naxiom zero: --- n(0)\nrule up: n(I) --- if I < 2 n(I + 1)\ngoal n(2)", None, ""),
    ],
)
def test_items_of_any_shape_can_all_be_reached_in_both_views(tab, spec, grammar, sentence):
    parser = parser_of(spec, Grammar.load(grammar)) if grammar else parser_of(Spec.from_string(spec), None)
    tab.open(page_of([parser], sentence.split()))
    count = parser.parse(sentence).stats.items
    assert len(tab.texts(".chart .item")) + sum(map(int, tab.texts(".more"))) == count
    tab.click('[data-view="arcs"]')
    assert len(tab.texts(".chart text.item, .placeless .item")) == count


def test_states_stand_in_the_column_where_they_end(tab):
    tab.open(page_of([parser_of("earley-dotted")], ["Mara", "waits"]))
    assert {"S → NP • VP [0,1]", "VP → • V NP [1,1]"} < set(tab.texts('.columns [data-span="1"] .label'))
    assert sorted(tab.texts('.triangle [data-span="1,2"] .label')) == ["V", "VP"]


def test_the_best_proof_has_the_colour_that_the_legend_gives_it(tab):
    tab.open(page_of([parser_of("cky")], WORDS))
    best, other, listed = (
        tab.style(part, "background-color")
        for part in (".legend .best", ".legend .useful", ".inspector td .item")
    )
    assert listed == best != other


def test_a_feature_tree_fits_its_card_and_no_text_covers_another(tab):
    tab.open(page_of([parser_of(None, Grammar.load(CASES / "sheep.fcfg"))], ["the", "sheep", "runs"]))
    assert tab.texts(".picture", "scrollWidth") == tab.texts(".picture", "clientWidth")
    for one, other in itertools.combinations(tab.boxes(".picture text"), 2):
        assert any(
            a["right"] <= b["left"] or a["bottom"] <= b["top"] for a, b in ((one, other), (other, one))
        )


def test_the_proof_folds_the_features_that_an_earlier_line_has(tab):
    grammar = Grammar.from_string("S -> A\nA[alpha=one, beta=two, gamma=three, delta=four] -> 'a'", "fcfg")
    tab.open(page_of([parser_of(None, grammar)], ["a"]))
    first, second, *_ = tab.texts(".inspector td .item")
    assert "gamma=three" in first and second == "A[…] [0,1]"


def test_a_spec_that_builds_nothing_says_why_it_has_no_tree(tab):
    recognizer = Spec.from_string("include earley\nrule finish: edge(A, [], I, K) --- span(A, I, K)")
    tab.open(page_of([parser_of(recognizer)], ["Mara", "waits"]))
    assert tab.texts(".trees code") == ["builds"]


def test_a_page_without_a_parse_says_why(tab):
    tab.open(page_of([parser_of("cky")], ["Mara", "the"]))
    assert tab.texts(".notice li")[0].startswith("every analysis dies at word 2, the: expected VP or PP")


def test_markup_in_words_and_labels_stays_text_also_in_a_notebook(tab):
    words = ["</script><script>alert(1)</script>", "<img/src=x>", "&amp;", "$", "=1+1", "<!--", "{{7*7}}"]
    grammar = Grammar.from_string("S -> <b> 'x'\n<b> -> " + " ".join(f"'{word}'" for word in words))
    for sentence in ([*words, "x"], [*words, "<i>"]):
        tab.open(explain(parser_of("earley", grammar), sentence)._repr_html_())
        tab.driver.switch_to.frame(0)
        assert tab.texts("h1") == [" ".join(sentence)] and tab.texts(".columns .word") == sentence
        assert "<b>" in " ".join(tab.texts(".chart .item"))
        assert tab.texts("img, .notice i, .chart b") == [] and len(tab.texts("script")) == 2


def test_a_cut_off_is_stated_and_keeps_the_best_parse_with_its_side_conditions(monkeypatch):
    monkeypatch.setattr(rendering, "MOST_ITEMS", 10)
    parser = parser_of("earley")
    page, proof = page_of([parser], WORDS), explain(parser, WORDS).to_dict()["proof"]
    (chart,) = charts(page)
    kept = {node["text"] for node in chart["nodes"][: chart["kept"]]}
    assert {str(step.item) for step in parser.parse(WORDS).derivation()} <= kept
    assert {condition for step in proof for condition in step["conditions"]} <= kept
    assert f"Cut off at {len(kept)} of {parser.parse(WORDS).stats.items} items" in page


@pytest.mark.slow
@needs_data
def test_a_treebank_sentence_of_25_words_makes_a_small_page_that_works(tab):
    lines = (DATA / "wsj" / "sentences.txt").read_text().splitlines()
    words = next(line.split() for line in lines if len(line.split()) == 25)
    with warnings.catch_warnings(action="ignore"):
        parser = Parser("cky", Grammar.load(DATA / "wsj" / "binarized.pcfg"))
    page = page_of([parser], words)
    assert len(page.encode()) < 3_000_000
    best = {node["text"] for node in charts(page)[0]["nodes"] if node.get("role") == "best"}
    assert best == {str(step.item) for step in parser.parse(words).derivation()}
    tab.open(page)
    assert set(tab.texts(".chart .best", "title")) == best
    assert min(box["height"] for box in tab.boxes(".picture text")) > 11
    labels = ".triangle .label, .triangle .item"
    assert tab.texts(labels, "scrollWidth") == tab.texts(labels, "clientWidth"), "a label is cut"
    for frame, root in ((".scrolls", ".triangle .selected"), (".picture", ".picture text")):
        outer, inner = tab.boxes(frame)[0], tab.boxes(root)[0]
        assert outer["left"] <= inner["left"] < inner["right"] <= outer["right"] <= 1400
    tab.click('[data-view="arcs"]')
    assert len(tab.texts("text.item")) == len(best) and "…" not in "".join(tab.texts("text.word"))
    assert tab.boxes(".scrolls")[0]["left"] < tab.boxes("text.selected")[0]["left"]
    assert tab.boxes(".arcs")[0]["height"] < 800
    tab.click('[data-view="table"]')
    tab.click('[data-span="9,15"] .more')
    tab.click(".inspector .item")
    assert tab.texts(".subject")[0].endswith(" [9,15]")


def test_a_cell_folds_a_long_category_and_a_click_unfolds_it(tab):
    features = ", ".join(f"-feature{number:02}" for number in range(12))
    tab.open(page_of([parser_of(None, Grammar.from_string(f"S -> A\nA[{features}] -> 'a'", "fcfg"))], ["a"]))
    assert "A[…]" in tab.texts(".triangle .label") and "feature" not in "".join(tab.texts(".chart .label"))
    tab.click('.triangle [title^="span(A"]')
    assert "-feature11" in tab.texts(".subject")[0]
    assert "-feature05," in tab.texts(".inspector .piece"), "a line can break between a sign and its feature"


@needs_data
def test_four_words_with_features_need_no_sideways_scrolling(tab):
    parser = parser_of(None, Grammar.load(DATA / "book_grammars" / "feat1.fcfg"))
    tab.open(page_of([parser], ["who", "do", "you", "like"]))
    assert tab.texts(".scrolls, .picture", "scrollWidth") == tab.texts(".scrolls, .picture", "clientWidth")
