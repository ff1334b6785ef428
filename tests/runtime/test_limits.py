"""Limits, interrupts and threads."""

import _thread
import gc
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from deductive import Grammar, InputError, LimitError, Parser
from deductive.language.loading import read_program
from deductive.runtime import session
from deductive.runtime.native import library
from deductive.runtime.search import Clock
from tests.support import CASES

CATALAN = Grammar.load(CASES / "catalan.cfg")
ENDLESS = read_program(
    """item seed(I: position) item pile(L: list, I: position)
    axiom a: word("x", I, _) --- seed(I)  rule b: seed(I) --- pile([], I)  rule c: pile(L, I) --- pile([z | L], I)
    goal seed(_)"""
)
backends = pytest.mark.parametrize("backend", ["python", "native"])


@backends
def test_endless_items_are_stopped_and_named_and_the_parser_goes_on(backend):
    parser = Parser(ENDLESS, CATALAN, backend=backend, max_items=5000)
    with pytest.raises(LimitError, match=r"5,000 items: `pile` kept growing, up to pile\(\[z, z.*…\], 0\)"):
        parser.parse("x")
    assert parser.parse("").value == 0


@backends
def test_endless_items_of_the_grammar_are_stopped_too(backend):
    program = read_program(
        "item n(N: int) axiom a: --- n(0) rule b: n(N) --- n(N + 1) goal n(N) if length(N)"
    )
    parser = Parser(program, CATALAN, backend=backend, max_items=100)
    for _ in range(2):
        with pytest.raises(LimitError, match="`n` kept growing"):
            parser.parse("x")


def test_the_limit_is_the_number_of_items_on_every_engine(engine_backend):
    assert Parser("cky", CATALAN, backend=engine_backend, max_items=15).parse("x " * 5).stats == (15, 25)
    with pytest.raises(LimitError, match="14 items: `span`"):
        Parser("cky", CATALAN, backend=engine_backend, max_items=14).parse("x " * 5)


def test_native_memory_has_a_limit_of_its_own(monkeypatch):
    monkeypatch.setattr(library, "MEMORY_LIMIT", 1 << 22)
    monkeypatch.setattr(library, "BYTES_PER_ITEM", 0.1)
    with pytest.raises(LimitError, match="limit of memory: `pile`"):
        Parser(ENDLESS, CATALAN, backend="native").parse("x")


@pytest.mark.parametrize("agenda", [None, "breadth-first"])
def test_an_input_that_cannot_fit_is_refused_at_once(agenda):
    text = "\n".join(f"X{i} -> X{i} X{(i + 1) % 30} | 'x'" for i in range(30))
    parser = Parser("cky", Grammar.from_string(text), "inside", backend="native", agenda=agenda, timeout=5)
    with pytest.raises(LimitError, match=r"(?s)100,000 words would need about .* GB.*split it") as caught:
        parser.parse(["x"] * 100_000)
    assert "--max-items" not in str(caught.value)


def test_a_timeout_stops_every_engine(engine_backend):
    parser = Parser("cky", CATALAN, "viterbi", backend=engine_backend, timeout=1e-9)
    with pytest.raises(LimitError, match="timeout"):
        parser.parse("x " * 100)


def test_a_pause_within_a_pause_is_left_out_once(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("deductive.runtime.search.time", SimpleNamespace(monotonic=lambda: now[0]))
    clock = Clock()
    now[0] += 1
    with clock.paused(), clock.paused():
        now[0] += 10
    assert clock.elapsed == 1


@pytest.fixture
def no_collector():
    """Hypothesis has the garbage collector call a function, in which an interrupt would be lost."""
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("no_collector")
def test_an_interrupt_stops_every_engine(engine_backend):
    parser = Parser("cky", CATALAN, "viterbi", backend=engine_backend, timeout=20)
    parser.parse("x x")
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        parser.parse("x " * 4000)
    assert parser.parse("x x").value == 1


def test_a_trace_shows_the_steps_before_a_limit():
    steps = []
    with pytest.raises(LimitError):
        steps.extend(Parser(ENDLESS, CATALAN, backend="python", max_items=3).trace("x"))
    assert [step.rule for step in steps] == ["a", "b", "c"]


def test_threads_share_a_parser_and_its_results(engine_backend):
    parser = Parser("earley", CATALAN, backend=engine_backend)

    def both(length):
        result = parser.parse("x " * length)
        return result.value, len(set(result.trees()))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(both, [3, 5, 6, 7] * 5)) == [(2, 2), (14, 14), (42, 42), (132, 132)] * 5


def test_older_results_and_their_trees_outlive_later_parses(engine_backend, monkeypatch):
    monkeypatch.setattr(session, "MOST_REMEMBERED", -1)
    parser = Parser("cky", CATALAN, backend=engine_backend)
    results = [parser.parse("x " * length) for length in (4, 5)]
    streams = [result.trees() for result in results]
    first = [next(stream) for stream in streams]
    parser.parse("x " * 6)
    assert [len({tree, *stream}) for tree, stream in zip(first, streams, strict=True)] == [5, 14]


@backends
def test_a_parser_can_be_pickled(backend):
    parser = Parser("earley", CATALAN, backend=backend)
    parser.parse("x")
    assert pickle.loads(pickle.dumps(parser)).parse("x x x x").value == 5


@pytest.mark.parametrize("facts", [{"length": [999_999_999]}, {"word": [("a", 0, 999_999_999)]}])
def test_a_far_position_in_the_facts_is_refused_before_the_others_are_listed(facts):
    with pytest.raises(InputError, match="position 999,999,999, and the limit is 1,000,000"):
        Parser("cky", facts=facts, backend="python")
