"""What a user may give as facts and as weights."""

import numpy as np
import pytest

from deductive import Grammar, InputError, Lattice, Parser
from deductive.language.loading import read_program
from tests.engines import close

PATHS = read_program(
    """input edge(U: int, V: int)  input tags(L: list)  item path(V: int)
    axiom begin: --- path(0)  rule more: path(U), edge(U, V) --- path(V)  goal path(2)"""
)
EDGES = np.array([[0, 1], [1, 2], [0, 2]])


@pytest.mark.parametrize(
    "edges", [EDGES, EDGES.astype(np.uint8), list(EDGES), [tuple(row) for row in EDGES], map(list, EDGES)]
)
def test_numpys_integers_and_arrays_are_facts(edges):
    assert Parser(PATHS, facts={"edge": edges, "tags": [(np.array(["a", "b"]),)]}).parse().value == 2


@pytest.mark.parametrize("backend", ["python", "native"])
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_numpys_floats_are_weights(backend, kind):
    edges = dict(zip(map(tuple, EDGES), np.array([0.5, 0.25, 0.125], kind), strict=True))
    assert Parser(PATHS, None, "inside", facts={"edge": edges}, backend=backend).parse().value == close(0.25)
    assert Lattice([(np.int64(0), np.int32(1), np.str_("a"), kind(0.5))]).arcs == [(0, 1, "a", 0.5)]


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        (lambda: (), "a function cannot serve as facts"),
        ([(0, 1)], "a list cannot serve as facts"),
        ({"edge": lambda: ()}, "A function can supply only an input that says what it is asked"),
        ({"edge": 3}, "cannot serve as the facts of `edge`"),
        ({"edge": EDGES / 2}, "column U must be of type int, not float"),
        ({"tags": [([{}],)]}, "unhashable"),
    ],
)
def test_what_is_not_facts_is_refused(facts, message):
    with pytest.raises(InputError, match=message):
        Parser(PATHS, facts=facts)


@pytest.mark.slow(keep=1)
def test_a_lattices_arcs_have_posteriors(engine_backend):
    grammar = Grammar.from_string("S -> 'a' 'b' [0.5] | 'c' 'b' [0.25] | 'ab' [0.25]")
    heard = Lattice([(0, 1, "a", 0.5), (0, 1, "c", 0.5), (1, 2, "b"), (0, 2, "ab", 0.5), (1, 2, "a")])
    counts = Parser("cky", grammar, backend=engine_backend).parse(heard).expected_counts()
    assert {arc: count for (relation, arc), count in counts.items() if relation == "word"} == close(
        {("a", 0, 1): 0.5, ("c", 0, 1): 0.25, ("b", 1, 2): 0.75, ("ab", 0, 2): 0.25}
    )
