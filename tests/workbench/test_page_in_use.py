"""The page as a teacher uses it: clicks, keys and taps, on a wide screen and a narrow one."""

import pytest

from deductive import Grammar, Parser
from deductive.workbench import compare, explain
from tests.support import ROOT

EXAMPLES = ROOT / "docs" / "examples"
SEALS, LIGHTHOUSE = (Grammar.load(EXAMPLES / name) for name in ("seals.cfg", "lighthouse.pcfg"))
WHISKERS, LANTERN = "seals hunt fish with whiskers", "Mara signals the keeper with a lantern"
#: WebDriver's codes.
LEFT, RIGHT = "\ue012", "\ue014"
PHONE, LAPTOP = (390, 700), (1280, 720)


def compared(grammar, sentence, *specs):
    return compare(grammar, sentence, specs, backend="python").to_html()


def explained(sentence=LANTERN, item=None, spec="cky", grammar=LIGHTHOUSE, **options):
    return explain(Parser(spec, grammar, backend="python", **options), sentence, item).to_html()


@pytest.fixture(scope="module")
def three():
    return compared(SEALS, WHISKERS, "cky", "earley", "shift-reduce")


@pytest.mark.parametrize("view", ["table", "arcs"])
def test_charts_and_proofs_start_within_a_screen_of_their_headings(tab, three, view):
    tab.resize(*LAPTOP)
    tab.open(three)
    tab.click(f'[data-view="{view}"]')
    headings, charts, proofs = (tab.boxes(part) for part in ("h2", ".chart > *", ".inspector"))
    assert len({box["top"] for box in headings}) == 1 and len({box["left"] for box in headings}) == 3
    for heading, chart, proof in zip(headings, charts, proofs, strict=True):
        assert chart["top"] - heading["top"] < 150 and proof["top"] - heading["top"] < LAPTOP[1]


@pytest.mark.parametrize("panel", [1, 2, 3])
def test_a_clicked_item_and_its_proof_are_in_sight_together(tab, three, panel):
    tab.resize(*LAPTOP)
    tab.open(three)
    own = f".panel:nth-child({panel})"
    tab.click(f"{own} .triangle .useful" if panel < 3 else f'{own} [data-span="5"] .useful')
    assert tab.is_in_sight(f"{own} .subject") and tab.is_in_sight(f"{own} .chart .selected")


def test_the_items_that_only_one_strategy_has_are_marked(tab):
    """Top-down, nothing wants an S after the first word, nor a noun phrase at `hunt`."""
    grammar = Grammar.from_string("S -> NP VP\nNP -> 'seals' | 'hunt'\nVP -> 'hunt' | 'hunt' VP")
    tab.open(compared(grammar, "seals hunt hunt", "cky", "earley"))
    spans = [
        {
            title
            for title in tab.texts(f".panel:nth-child({panel}) .chart .own", "title")
            if title[:5] == "span("
        }
        for panel in (1, 2)
    ]
    assert {"span(NP, 1, 2)", "span(NP, 2, 3)", "span(S, 1, 3)"} <= spans[0] and not spans[1]
    assert not spans[0] & {"span(NP, 0, 1)", "span(VP, 1, 3)", "span(S, 0, 3)"}
    assert "want(S, 0)" in tab.texts(".chart .own", "title")
    assert tab.style(".chart .own", "border-left-color") == tab.style(".legend .own", "border-left-color")
    tab.open(explained())
    assert tab.texts(".own") == []


def test_best_parses_that_differ_by_a_tie_are_said_to(tab, three):
    tab.open(three)
    assert len(set(tab.texts("figure:first-child .picture", "innerHTML"))) > 1
    assert "cky, earley and shift-reduce differ only by a tie" in tab.texts("#tie")[0]
    tab.open(compared(LIGHTHOUSE, LANTERN, "cky", "earley"))
    assert tab.texts("#tie") == []


def test_a_line_of_the_proof_has_every_factor_of_its_value(tab):
    tab.open(explained(item="span(NP, 2, 4)"))
    assert tab.texts(".proof td:nth-child(3)") == ["0.7", "0.5", "0.175"]
    assert tab.texts(".proof .weight") == ["Det → the 0.7", "N → keeper 0.5", "NP → Det N 0.5"]


@pytest.mark.parametrize(
    ("semiring", "final", "later"),
    [
        ("viterbi", "0.8", "A better one comes later, and gives 0.8."),
        ("inside", "1", "A better one comes later"),
    ],
)
def test_a_replay_says_that_a_better_inference_comes_later(tab, semiring, final, later):
    grammar = Grammar.from_string("S -> 'a' [0.2] | A [0.8]\nA -> 'a' [1.0]")
    options = {"grammar": grammar, "semiring": semiring, "agenda": "breadth-first"}
    tab.open(explained("a", **options))
    assert tab.texts(".later") == []
    tab.slide(0)
    tab.click('.chart [title="span(S, 0, 1)"]')
    assert tab.texts(".below small") == ["0.2"] and later in tab.texts(".later")[0]
    assert tab.texts(".inspector p")[0].startswith(f"final value {final} ")


def test_the_arrow_keys_replay_wherever_the_focus_is(tab):
    tab.open(explained())
    last = int(tab.texts("#slider", "value")[0])
    for steps, focus in enumerate(["h1", ".chart .item", "#only-parses", '[data-view="table"]'], 1):
        tab.click(focus)
        tab.press(LEFT)
        assert tab.texts(".status")[0].startswith(f"Step {last - steps} of")
    tab.driver.find_element("id", "slider").send_keys(RIGHT)
    assert tab.texts(".status")[0].startswith(f"Step {last - 3} of")


def test_after_back_the_controls_agree_with_the_chart(tab):
    tab.open(explained())
    tab.click("#only-parses")
    tab.click("#back")
    # A page with this listener is loaded again, and not kept alive.
    tab.driver.execute_script("addEventListener('unload', () => {})")
    tab.open("<p>Elsewhere")
    tab.driver.back()
    (place,), (last,) = tab.texts("#slider", "value"), tab.texts("#slider", "max")
    assert tab.texts(".status")[0].startswith("Done" if place == last else f"Step {place} ")
    assert tab.texts("#only-parses", "checked") == [not tab.texts(".chart .other")]


@pytest.mark.parametrize("screen", [PHONE, LAPTOP])
def test_a_replay_keeps_its_item_in_sight(tab, screen):
    tab.resize(*screen)
    tab.open(explained(WHISKERS, spec="shift-reduce", grammar=SEALS))
    for step in (3, 400, 150, 390, 20):
        tab.slide(step)
        assert tab.is_in_sight(".chart .selected")


def test_a_replay_keeps_the_item_of_each_strategy_in_sight(tab, three):
    tab.resize(*LAPTOP)
    tab.open(three)
    for step in (10, 90, 400):
        tab.slide(step)
        assert all(tab.is_in_sight(f".panel:nth-child({panel}) .chart .selected") for panel in (1, 2, 3))


@pytest.mark.parametrize("screen", [PHONE, LAPTOP])
@pytest.mark.parametrize("part", [".item", "td:last-child"])
def test_a_click_on_a_line_of_a_proof_brings_its_item_into_sight(tab, screen, part):
    tab.resize(*screen)
    tab.open(explained(WHISKERS, spec="shift-reduce", grammar=SEALS))
    tab.driver.execute_script("document.querySelector('.proof').scrollIntoView({block: 'center'})")
    item = tab.texts(".proof tr:nth-child(6) .item", "title")
    tab.click(f".proof tr:nth-child(6) {part}")
    assert tab.texts(".chart .selected", "title") == item and tab.is_in_sight(".chart .selected")


def test_on_a_phone_a_tap_brings_the_proof_into_sight(tab):
    tab.resize(*PHONE)
    tab.open(explained(WHISKERS, spec="shift-reduce", grammar=SEALS))
    tab.click('[data-span="5"] .other')
    assert tab.is_in_sight(".subject")
    assert tab.texts("html", "scrollWidth") == tab.texts("html", "clientWidth")


def test_on_25_words_no_item_of_the_best_parse_is_hidden_and_the_tree_can_be_read(tab):
    """Each word has a chain of three items in its cell, where there is room for two."""
    grammar = Grammar.from_string("S -> S S | A\nA -> B\nB -> 'whiskers'\nDead -> S S\nEnd -> S S")
    parser = Parser("cky", grammar, backend="python")
    words = ["whiskers"] * 25
    tab.open(explain(parser, words).to_html())
    assert set(tab.texts(".chart .best", "title")) == {
        str(step.item) for step in parser.parse(words).derivation()
    }
    assert min(box["height"] for box in tab.boxes(".picture text")) > 11
    tab.click(".picture")
    assert tab.texts(".picture", "scrollWidth")[0] <= tab.texts(".picture", "clientWidth")[0] + 1


def test_an_item_that_does_not_hold_is_said_not_to(tab):
    tab.open(explained(item="span(PP, 0, 2)"))
    assert tab.is_in_sight("#missing") and "span(PP, 0, 2) does not hold" in tab.texts("#missing")[0]
    assert "Rule combine lacks" in tab.texts("#missing")[0]
    tab.open(explained(item="span(PP, 4, 7)"))
    assert tab.texts("#missing") == []


def test_the_page_of_a_corpus_opens_with_the_totals_and_the_plots(tab):
    tab.open(compared(SEALS, (EXAMPLES / "seals.txt").read_text().splitlines(), "cky", "earley"))
    assert tab.texts("caption")[0].startswith("Totals") and tab.is_in_sight("caption")
    assert tab.is_in_sight(".plots svg") and len(tab.boxes(".plots svg")) == 2
    assert tab.texts("details", "open") == [False, False]
