"""`PrefixParser.start()`, `advance` and `next_words()`."""

import copy
import gc
import itertools
import json
import math
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from functools import reduce

import pytest
from attrs import evolve
from hypothesis import given, settings

from deductive import DeductiveError, Grammar, InputError, LimitError, Parser, PrefixParser, Word
from deductive.compiler.declined import Declined
from deductive.language.loading import read_program
from deductive.learning.induce import induce
from deductive.learning.treebank import read_treebank
from deductive.parsing.parser import settings_of
from deductive.parsing.stepping import Stepper
from deductive.runtime.python.word_by_word import ColumnChart
from deductive.runtime.sweep import word_by_word
from deductive.workbench.reference import Reference
from tests.strategies import WORDS, grammars
from tests.support import CASES, DATA, ROOT, needs_data

pytestmark = pytest.mark.filterwarnings("ignore:.*sum to one")
SCHEDULES = {"native": "sweep", "python": "agenda"}
each_backend = pytest.mark.parametrize("backend", SCHEDULES)
FLIES = Grammar.load(CASES / "time-flies.pcfg")
JSON = """
Value -> '0' | '[' ']' | '[' Values ']' | '{' '}' | '{' Pairs '}' | '"k"'
Values -> Value | Values ',' Value
Pairs -> Pair | Pair ',' Pairs
Pair -> '"k"' ':' Value
"""


def after(state, words):
    return reduce(type(state).advance, words.split() if isinstance(words, str) else words, state)


@pytest.mark.slow
@settings(max_examples=30, deadline=None, derandomize=True)
@given(grammars())
def test_every_branch_has_the_weights_of_brute_force(grammar):
    prefixes = [words for size in range(4) for words in itertools.product(WORDS, repeat=size)]
    weights = {words: Reference(grammar, words, open_ended=True).inside for words in prefixes}
    for backend, schedule in SCHEDULES.items():
        states = {(): PrefixParser(grammar, backend=backend).start()}
        assert states[()].schedule == schedule
        # By length, so that nearly every step leaves the path of the one before it.
        for words in prefixes[1:]:
            states[words] = states[words[:-1]].advance(words[-1])
        for words, state in states.items():
            assert math.exp(state.log_prefix) == pytest.approx(weights[words], rel=1e-9, abs=0)
            if len(words) < 3:
                parts = {w: weights[*words, w] for w in WORDS} | {None: Reference(grammar, words).inside}
                expected = {word: weight / weights[words] for word, weight in parts.items() if weight}
                assert state.next_words() == pytest.approx(expected, rel=1e-9, abs=0)


@needs_data
@pytest.mark.parametrize("name", ["binarized", "flat"])
def test_on_a_treebank_grammar_they_sum_to_one_and_equal_prefix(name):
    parser = PrefixParser(Grammar.load(DATA / "wsj" / f"{name}.pcfg"), backend="native")
    sentences = map(str.split, (DATA / "wsj" / "sentences.txt").read_text().splitlines())
    tokens = next(tokens for tokens in sentences if 15 <= len(tokens) <= 20)
    state = parser.start()
    for token, log in zip(tokens, parser.parse(tokens).log_prefix, strict=True):
        following = state.next_words()
        assert math.fsum(following.values()) == pytest.approx(1, abs=1e-9)
        assert state.log_prefix + math.log(following[token]) == pytest.approx(log, abs=1e-9)
        state = state.advance(token)
        assert (state.log_prefix, state.schedule) == (pytest.approx(log, abs=1e-9), "sweep")


@each_backend
def test_without_weights_it_gives_the_words_that_can_come_next(backend):
    start, chance = PrefixParser(Grammar.from_string(JSON), backend=backend).start(), random.Random(0)
    assert after(start, '{ "k" : [ 0').next_words() == {",": 0.5, "]": 0.5}
    assert after(start, "[ ]").next_words() == {None: 1}
    assert (after(start, "[").log_prefix, start.schedule) == (0, SCHEDULES[backend])
    for _ in range(30):
        state = start
        while word := chance.choice(sorted(state.next_words(), key=str)):
            state = state.advance(word)
        assert json.dumps(json.loads("".join(state.tokens))).startswith(state.tokens[0])


@each_backend
@pytest.mark.parametrize("words", ["an an", "time sails", "time flies like an arrow an", "an an arrow"])
def test_a_word_that_cannot_come_next_gives_a_state_with_nothing(backend, words):
    state = after(PrefixParser(FLIES, backend=backend).start(), words)
    assert (state.log_prefix, state.next_words(), state.tokens) == (-math.inf, {}, words.split())


@pytest.mark.slow
@each_backend
def test_a_step_fills_one_column_wherever_it_starts(backend, monkeypatch):
    filled = []
    kind, name = (word_by_word.SweepColumns, "_fill") if backend == "native" else (ColumnChart, "fill")
    fill = getattr(kind, name)
    monkeypatch.setattr(kind, name, lambda *arguments: filled.append(1) or fill(*arguments))
    parser = PrefixParser(FLIES, backend=backend)
    texts = "time flies like an arrow like an arrow", "flies like time time like an arrow like"
    beam = [parser.start()] * 2
    for words in zip(*map(str.split, texts), strict=True):
        beam = [state.advance(word) for state, word in zip(beam, words, strict=True)]
        gc.collect(0)
    assert len(filled) == 1 + 16
    assert [state.log_prefix for state in beam] == pytest.approx(
        [parser.parse(t).log_prefix[-1] for t in texts]
    )


def test_branches_of_a_long_input_cross_the_blocks_of_rows():
    grammar = Grammar.from_string("S -> 'a' S 'b' [0.3] | 'c' S 'd' [0.3] | 'x' [0.4]")
    for parser in (
        PrefixParser(grammar),
        PrefixParser(Grammar.from_string("S -> 'a' S 'b' | 'c' S 'd' | 'x'")),
    ):
        beam = [after(parser.start(), [*opening * 70, "x"]) for opening in ("ac", "ca")]
        for closing in ["db", "bd"] * 70:
            assert [list(state.next_words()) for state in beam] == [[word] for word in closing]
            beam = [state.advance(word) for state, word in zip(beam, closing, strict=True)]
        assert [(state.next_words(), state.schedule) for state in beam] == [
            ({None: pytest.approx(1)}, "sweep")
        ] * 2


def test_what_the_sweep_cannot_do_exactly_goes_to_the_agenda():
    critical = PrefixParser(Grammar.from_string("S -> S S [0.5] | 'a' [0.5]"), backend="native").start()
    assert (critical.schedule, critical.reason) == ("agenda", "a cycle in the grammar does not settle")
    assert after(critical, "a a").next_words() == pytest.approx({None: 0.25, "a": 0.75})

    rules = "S -> A [0.5] | B [0.5]\nA -> 'a' A [0.5] | 'a' [0.5]\nB -> 'a' B [1e-40] | 'b' [1.0]"
    early = after(PrefixParser(Grammar.from_string(rules), backend="native").start(), "a a")
    late = after(early, "a " * 18 + "b")
    assert late.log_prefix == pytest.approx(math.log(0.5) - 800 * math.log(10), rel=1e-12)
    assert (late.schedule, early.advance("b").schedule) == ("agenda", "sweep") and "range" in late.reason


def test_a_long_input_with_few_items_leaves_the_rows(monkeypatch):
    monkeypatch.setattr(word_by_word, "SPARSE_BYTES", 10_000)
    state = after(PrefixParser(Grammar.from_string(JSON), backend="native").start(), ["["] * 400)
    assert state.schedule == "agenda" and "few items" in state.reason
    assert after(state, ["]"] * 400).next_words() == {None: 1}


def test_a_model_reads_each_word_as_it_does_in_a_sentence():
    parser = PrefixParser(induce(read_treebank([ROOT / "docs" / "examples" / "harbour.mrg"])))
    for text in "The crew", "THE Zorblat glimmered", "Crew Crew":
        assert after(parser.start(), text).log_prefix == pytest.approx(parser.parse(text).log_prefix[-1])


@each_backend
def test_states_can_be_copied_and_shared_by_threads(backend):
    parser = PrefixParser(FLIES, backend=backend)
    state = parser.start().advance("time")
    state.next_words().clear()
    assert copy.deepcopy(state) is state
    assert pickle.loads(pickle.dumps(state)).next_words() == pytest.approx(state.next_words())
    rests = ["flies like an arrow", "like an arrow", "time flies like time"] * 4
    with ThreadPoolExecutor(4) as pool:
        logs = list(pool.map(lambda rest: after(state, rest).log_prefix, rests))
    assert logs == pytest.approx([parser.parse(f"time {rest}").log_prefix[-1] for rest in rests])


@each_backend
def test_after_a_limit_the_states_are_as_good_as_before(backend):
    grammar = Grammar.from_string("S -> S S [0.3] | 'a' [0.7]")
    states = [PrefixParser(grammar, backend=backend, max_items=12).start()]
    with pytest.raises(LimitError, match="12 items"):
        for _ in range(20):
            states.append(states[-1].advance("a"))
    assert states[1].advance("a").log_prefix == pytest.approx(math.log(0.3))


def test_bad_input_is_named():
    with pytest.raises(InputError, match="sentence's end"):
        PrefixParser(FLIES).start().advance(None)
    with pytest.raises(InputError, match="a word is a string"):
        PrefixParser(FLIES).start().advance(["time"])
    with pytest.raises(InputError, match="a feature grammar cannot be read word by word"):
        PrefixParser(Grammar.load(CASES / "sheep.fcfg"))
    with pytest.raises(DeductiveError, match="diverges"):
        PrefixParser(Grammar.from_string("S -> S S [0.9] | 'a' [0.9]")).start()


@pytest.mark.slow
@each_backend
@pytest.mark.parametrize("spec", ["cky", "earley", "left-corner"])
def test_the_engine_steps_through_any_spec_that_goes_from_left_to_right(backend, spec):
    parser = Parser(spec, FLIES, "inside", backend=backend)
    program = read_program(f"include {spec}\ngoal span(S, 0, _) if start(S)")
    stepper = Stepper(evolve(settings_of(parser), program=program))
    texts = [text.split() for text in ("time flies like an arrow", "an arrow flies like time")]
    beam = [stepper.extend(None, [])] * 2
    for end in range(1, 6):
        for at, words in enumerate(texts):
            beam[at] = stepper.extend(beam[at], [((Word(words[end - 1]), end - 1, end), 1.0)])
            assert math.exp(beam[at].log_total("span")) == pytest.approx(Reference(FLIES, words[:end]).inside)
    assert beam[0].schedule == SCHEDULES[backend]
    with pytest.raises(Declined, match="length"):
        Stepper(settings_of(parser))


def test_an_option_that_only_a_parser_has_is_named():
    with pytest.raises(TypeError, match="unexpected keyword argument 'semiring'"):
        PrefixParser(Grammar.from_string("S -> 'a'"), semiring="boolean")
