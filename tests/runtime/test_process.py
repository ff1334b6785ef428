"""An answer does not depend on the state of the process: its arithmetic, its threads, a fork, or Ctrl-C."""

import ctypes
import math
import platform
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count

import numpy as np
import pytest

from deductive import Distribution, Grammar, InputError, LimitError, Parser, PrefixParser, Spec
from deductive.runtime.native.toolchain import C_FOLDER
from tests.engines import ENGINES, close, running_on
from tests.support import ROOT

#: Over 130 words, B's weight is 1e-350 of A's.
RARE = "S -> A 'x' [.5] | B 'y' [.5]\nA -> A 'a' [.5] | 'a' [.5]\nB -> B 'a' [.001] | 'a' [.999]"
LOG_OF_RARE = math.log(0.5 * 0.999) + 129 * math.log(0.001)
BINARY = Grammar.from_string("S -> S S [0.4] | 'x' [0.6]")
GATED = """include cky
input tag(A: symbol, I: position)
axiom scan: lexical(A, W), word(W, I, I + 1), tag(A, I) --- span(A, I, I + 1) builds A"""


@contextmanager
def flushing():
    torch = pytest.importorskip("torch")
    torch.set_flush_denormal(True)
    try:
        yield
        assert sys.float_info.min / 4 == 0
    finally:
        torch.set_flush_denormal(False)


@contextmanager
def rounding_down():
    library, downwards = ctypes.CDLL(None), 0x400 if platform.machine() == "x86_64" else 0x800000
    assert library.fesetround(downwards) == 0
    try:
        yield
        assert library.fegetround() == downwards
    finally:
        library.fesetround(0)


@contextmanager
def numpy_raising():
    with np.errstate(all="raise"):
        yield
        assert set(np.geterr().values()) == {"raise"}


SURROUNDINGS = pytest.mark.parametrize("surroundings", [flushing, rounding_down, numpy_raising])


def run(program):
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, text=True, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.slow(keep=3)
@SURROUNDINGS
@pytest.mark.parametrize("engine", ENGINES)
def test_a_parse_has_the_same_bits_in_any_arithmetic_and_leaves_it_as_it_was(surroundings, engine):
    def answers():
        with running_on(engine) as backend:
            result = Parser("cky", Grammar.from_string(RARE), "inside", backend=backend).parse(
                "a " * 130 + "y"
            )
            return result.log_value, result.posteriors(), result.tree.log_weight

    with surroundings():
        found = answers()
    assert found[0] == close(LOG_OF_RARE) and found == answers()


@SURROUNDINGS
def test_a_rare_word_can_come_next_in_any_arithmetic(surroundings):
    with surroundings():
        state = PrefixParser(Grammar.from_string(RARE)).start()
        for word in ["a"] * 130 + ["y"]:
            state = state.advance(word)
    assert state.log_prefix == close(LOG_OF_RARE)


@SURROUNDINGS
@pytest.mark.parametrize("backend", ["native", "python"])
def test_a_distribution_has_the_same_bits_in_any_arithmetic(surroundings, backend):
    arc = np.random.default_rng(0).normal(size=(9, 5, 5)) * 300

    def answers():
        trees = Distribution("eisner", {"arc": arc}, 4, backend=backend, threads=2)
        return [one.tobytes() for one in (trees.log_partition, trees.entropy, trees.marginals["arc"])]

    with surroundings():
        found = answers()
    assert found == answers()


@SURROUNDINGS
def test_so_has_the_best_structure_of_a_lone_instance(surroundings):
    """The second time it goes the short way, and `max` is what that has found."""
    scores = {"score": np.random.default_rng(0).normal(size=(4, 4, 5))}
    with surroundings():
        found = [Distribution("spans", scores, 3) for _ in range(2)]
        assert all(trees.argmax["score"].sum() == 5 for trees in found)
    assert found[0].max == found[1].max == Distribution("spans", scores, [3]).max[0]


def test_the_threads_of_pytorch_do_not_lend_their_arithmetic():
    pytest.importorskip("torch")
    assert run("""
import numpy, torch, deductive
torch.set_flush_denormal(True); torch.set_num_threads(2); torch.randn(1_000_000).exp().sum()
arc = numpy.random.default_rng(0).normal(size=(4000, 6, 6)) * 10 - 135
one, two = (deductive.Distribution("eisner", {"arc": arc}, 5, threads=n).marginals["arc"] for n in (1, 2))
print(one.tobytes() == two.tobytes(), int((torch.full((1_000_000,), 2e-38) / 8).count_nonzero()))
""") == ["True", "0"]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="a processor that can trap")
def test_a_caller_that_traps_on_underflow_is_not_killed():
    found = run(f"""
import ctypes, numpy
from deductive import Grammar, Parser
parser = Parser("cky", Grammar.from_string({RARE!r}), "inside")
ctypes.CDLL(None).feenableexcept(0x1D)
print(parser.parse("a " * 130 + "y").log_value, ctypes.CDLL(None).fegetexcept())
""")
    assert list(map(float, found)) == [close(LOG_OF_RARE), 0x1D]


@pytest.mark.parametrize("before", ["", "count()"])
def test_a_forked_child_does_not_wait_for_the_threads_of_its_parent(before):
    pytest.importorskip("torch")
    assert run(f"""
import multiprocessing, numpy, torch
def count():
    from deductive import Distribution
    return Distribution("eisner", {{"arc": numpy.zeros((32, 4, 4))}}, 3).count.sum()
torch.set_num_threads(2); torch.randn(1_000_000).exp().sum()
{before}
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(count).get(120))
""") == [str(32 * 7.0)]


def test_native_code_has_no_variable_that_threads_would_share():
    for path in C_FOLDER.glob("*/*"):
        assert not re.findall(r"^ *static (?!const |inline )[^(\n]*[=;]", path.read_text(), re.MULTILINE), (
            path
        )


@pytest.mark.parametrize("engine", ["agenda", "sweep"])
def test_threads_with_a_parser_each_may_let_go_of_each_others_results(engine):
    """This bites hardest on a Python without the GIL."""
    results = []

    def work(_):
        parser, counts = Parser("cky", BINARY, "counting", backend="native"), set()
        for _ in range(1000):
            results.append(result := parser.parse("x " * 6))
            counts.add(result.value)
            del results[:-3]
        return counts

    with running_on(engine), ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4))) == [{42}] * 4


@pytest.mark.parametrize("variable", ["CC", "DEDUCTIVE_CFLAGS"])
def test_an_open_quote_in_a_variable_is_named(variable, monkeypatch):
    monkeypatch.setenv(variable, "cc '-O1")
    with pytest.raises(InputError, match=rf"\${variable} \(cc '-O1\) cannot be read: no closing quotation"):
        Parser("cky", BINARY, backend="native").parse("x")


def test_scores_that_do_not_fit_in_memory_meet_a_limit():
    with pytest.raises(LimitError, match="memory"):
        Parser("eisner").parse(scores={"arc": np.broadcast_to(np.float32(0), (10**8, 10**8))})
    spec = Spec.from_string("""input s(I: position, J: position, K: position, L: position, M: position)
        item top()  axiom r: s(0, 0, 0, 0, 0), word(_, 0, 1) --- top  goal top""")
    with pytest.raises(LimitError, match="memory"):
        Parser(spec).parse("a " * 1000, scores={"s": np.zeros((1000, 1, 1, 1, 1))})


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_ctrl_c_at_any_call_of_a_parse_with_gates_stays_what_it_is():
    facts = {"tag": {("S", place): 0.5 for place in range(3)}}

    def interrupt(frame, event, argument):
        if event == "call" and next(calls) == chosen:
            raise KeyboardInterrupt

    with running_on("sweep"):
        parser = Parser(Spec.from_string(GATED), BINARY, "inside")
        assert parser.parse("x x x", facts=facts).stats.schedule == "sweep"
        for chosen in count():
            calls = count()
            try:
                sys.setprofile(interrupt)
                posteriors = parser.parse("x x x", facts=facts).posteriors()
            except KeyboardInterrupt:
                continue
            finally:
                sys.setprofile(None)
            if next(calls) <= chosen:
                break
    assert chosen > 100 and posteriors["S", 0, 2] == close(0.5)
