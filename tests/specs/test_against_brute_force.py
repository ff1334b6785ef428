"""Every shipped spec for plain grammars passes the same properties. DEDUCTIVE_EXAMPLES asks for a longer run."""

import itertools
import math
import os
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from deductive import Grammar, Parser
from deductive.basics.errors import CycleError
from deductive.language.loading import load_program
from deductive.language.shipped import shipped_specs
from deductive.runtime.search import POLICIES
from deductive.workbench.reference import Reference
from deductive.workbench.verification.trial import kind_for
from tests.engines import SEMIRINGS, close, running_on, seeded, was_swept
from tests.strategies import problems
from tests.support import CASES, expected_rows

EXAMPLES = int(os.environ.get("DEDUCTIVE_EXAMPLES", 10))
MOST_TREES = 25
#: Each engine with an agenda policy. The sweep has no agenda.
RUNS = [*itertools.product(("python", "agenda"), (None, *POLICIES)), ("sweep", None)]

program = cache(load_program)
SPECS = [
    name
    for name in shipped_specs()
    if name not in ("prefix", "ccg", "ccg-all") and kind_for(program(name)) == "plain"
]

each_spec = pytest.mark.parametrize("spec", SPECS)
pytestmark = pytest.mark.filterwarnings("ignore:.*(diverge|no order of weight|sum to)")


def requirements(spec):
    return [requirement.name for requirement in program(spec).requires]


def check_trees(result, expected, count):
    """The weights come in the same order, and each tree has its own. Only a cut through a tie leaves a choice."""
    found = [(str(tree), tree.log_weight) for tree in result.trees(MOST_TREES)]
    assert [weight for _, weight in found] == pytest.approx([weight for _, weight in expected])
    assert len(dict(found)) == len(found)
    cut = expected[-1][1] + 1e-6 if count > MOST_TREES else -math.inf
    assert {tree: weight for tree, weight in found if weight > cut} == pytest.approx(
        {tree: weight for tree, weight in expected if weight > cut}
    )


def check(spec, grammar, sentence):
    reference = Reference(grammar, sentence)
    values = reference.accepts, reference.count, close(reference.inside), close(reference.viterbi)
    has_a_best = reference.viterbi < math.inf
    trees = [(str(tree), tree.log_weight) for tree in reference.trees(MOST_TREES if has_a_best else 0)]
    for (engine, agenda), (semiring, value) in itertools.product(RUNS, zip(SEMIRINGS, values, strict=True)):
        with running_on(engine) as backend:
            parser = Parser(program(spec), grammar, semiring, backend=backend, agenda=agenda)
            try:
                result = parser.parse(sentence)
                assert result.value == value
                if has_a_best and (agenda is None or semiring == "viterbi"):
                    check_trees(result, trees, reference.count)
            except CycleError:
                assert semiring == "viterbi" and not has_a_best
            except AssertionError as error:
                error.add_note(f"{semiring}, {engine}, {agenda=}, {sentence=}\n{grammar.to_text()}")
                raise


def test_the_list_has_every_kind_of_strategy():
    assert {"cky", "earley", "top-down", "shift-reduce", "bottom-up-chart"} <= set(SPECS)


@pytest.mark.slow(keep=3)
@each_spec
@seeded(EXAMPLES)
@given(data=st.data())
def test_values_and_trees_are_those_of_brute_force(spec, data):
    # Above one, sums can diverge and cycles can gain weight.
    most_weight = data.draw(st.sampled_from([1.0, 1.0, math.e]))
    check(spec, *data.draw(problems(requirements(spec), most_weight)))


@pytest.mark.slow(keep=4)
@each_spec
@seeded(2 * EXAMPLES)
@given(data=st.data())
def test_best_first_reaches_the_best_parse_first(spec, data):
    grammar, sentence = data.draw(problems(requirements(spec)))
    best = Reference(grammar, sentence).viterbi
    for backend in ("python", "native"):
        parser = Parser(program(spec), grammar, "viterbi", backend=backend, agenda="best-first", first=True)
        result = parser.parse(sentence)
        assert result.value == close(best)
        assert (math.exp(result.tree.log_weight) if result.tree else 0) == close(best)


@each_spec
def test_the_known_cases_have_their_values(spec):
    tried = 0
    for row in expected_rows(".cfg", ".pcfg"):
        grammar = Grammar.load(CASES / row["grammar"])
        if len(row["sentence"].split()) > 8 or any(map(grammar.breach, requirements(spec))):
            continue
        tried += 1
        assert Parser(program(spec), grammar, "counting").parse(row["sentence"]).value == float(
            row["count"]
        ), row
        for semiring in ("inside", "viterbi") if "log_inside" in row else ():
            result = Parser(program(spec), grammar, semiring).parse(row["sentence"])
            assert result.log_value == pytest.approx(row[f"log_{semiring}"], abs=1e-9), row
    assert tried >= 10


def test_a_sum_that_grows_beyond_any_float_diverges(tmp_path):
    (path := tmp_path / "doubling.pcfg").write_text("S -> 'a' [0.68] | S S [0.68] | [0.68]")
    grammar = Grammar.load(path)
    assert Reference(grammar, "a a").inside == math.inf
    check("cky", grammar, "a a")


@pytest.mark.parametrize("spec", ["cky", "earley"])
def test_forcing_the_sweep_does_bring_it_in(spec):
    grammar = Grammar.load(CASES / "cats.cfg")
    for engine in ("agenda", "sweep"):
        with running_on(engine) as backend:
            result = Parser(spec, grammar, "inside", backend=backend).parse("cats bite")
            assert was_swept(result) == (engine == "sweep")
