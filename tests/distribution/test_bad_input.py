"""Each mistake gets an error that names its cause."""

import re

import numpy as np
import pytest

from deductive import Distribution, InputError, LimitError, Parser, Spec
from tests.distribution.brute_force import draw

EMIT, MOVE = np.zeros((3, 4, 2)), np.zeros((2, 2))
CHAIN = {"emit": EMIT, "move": MOVE}
each_backend = pytest.mark.parametrize("backend", ["native", "python"])


def refused(message):
    return pytest.raises(InputError, match=re.escape(message))


@pytest.mark.parametrize(
    ("scores", "lengths", "message"),
    [
        ({"emit": EMIT}, 4, "input `move` has no scores"),
        (CHAIN | {"moves": MOVE}, 4, "spec chain has no input `moves`"),
        (EMIT, 4, "scores map each input's name to an array"),
        (CHAIN | {"move": MOVE[0]}, 4, "input `move` has the shape (2,), with 1 ax"),
        (CHAIN | {"move": MOVE[0]}, 4, "`move` takes an array of the shape [P, Q], or [batch, P, Q]"),
        (CHAIN | {"move": MOVE > 0}, 4, "input `move` holds booleans"),
        (CHAIN | {"move": (MOVE > 0).tolist()}, 4, "input `move` holds booleans"),
        (CHAIN | {"move": MOVE * 1j}, 4, "input `move` must hold real numbers"),
        (CHAIN | {"move": [[0, 0], [0]]}, 4, "input `move` is not an array"),
        (
            CHAIN | {"move": np.zeros((5, 2, 2))},
            4,
            "different sizes: 3 in axis 0 of `emit`, 5 in axis 0 of `move`",
        ),
        (CHAIN, [4, 4], "different sizes: 3 in axis 0 of `emit`, 2 in `lengths`"),
        (CHAIN, [4, -1, 4], "`lengths` has -1"),
        (CHAIN, 2.5, "`lengths` is a whole number"),
        (CHAIN, None, "`lengths` is a whole number"),
        (CHAIN, [[4, 4, 4]], "`lengths` is a whole number"),
        (CHAIN, 1000, "the length 1000 does not fit `emit`: the axis of column 1 has size 4"),
    ],
)
def test_arguments(scores, lengths, message):
    with refused(message):
        Distribution("chain", scores, lengths)


def test_options():
    found = Distribution("chain", CHAIN, 4)
    with refused("`threads` must be a whole number of at least 1, not 0"):
        Distribution("chain", CHAIN, 4, threads=0)
    with refused("Did you mean `eisner`?"):
        Distribution("eisnr", CHAIN, 4)
    with refused("`k` must be a whole number of at least 0, not -1"):
        found.topk(-1)
    with refused("`count` must be a whole number of at least 0, not 2.5"):
        found.sample(2.5)
    with refused("no rule of spec chain builds a tree"):
        assert found.trees


def test_a_specs_text_in_place_of_its_name():
    with refused("use `Spec.from_string`"):
        Distribution("item at(I: position)\ngoal at(0)", {}, 0)


def test_an_atom_cannot_index_an_array():
    spec = Spec.from_string("""
        input emit(I: position, Tag: symbol)
        item at(I: position)
        axiom begin: --- at(0)
        rule read: at(I), emit(I, noun) --- at(I + 1)
        goal at(N) if length(N)""")
    with refused("`emit` is an array, so only a number can stand in its column Tag"):
        Distribution(spec, {"emit": EMIT}, 4)
    with refused("only a number can stand in its column Tag"):
        Parser(spec).parse(scores={"emit": EMIT[0]})


ASKED = {
    "max": lambda found: found.max,
    "log_partition": lambda found: found.log_partition,
    "marginals": lambda found: found.marginals,
    "argmax": lambda found: found.argmax,
    "count": lambda found: found.count,
    "topk": lambda found: found.topk(2),
    "sample": lambda found: found.sample(2),
}


@pytest.mark.slow
@each_backend
@pytest.mark.parametrize("member", ASKED)
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_bad_score_that_counts(backend, member, value):
    emit = EMIT.copy()
    emit[1, 2, 1] = value
    with refused(f"input `emit` has {value} at emit[2, 1] of instance 1"):
        ASKED[member](Distribution("chain", CHAIN | {"emit": emit}, 4, backend=backend))


@pytest.mark.slow
@each_backend
@pytest.mark.parametrize("member", ASKED)
def test_a_length_that_is_one_too_great(backend, member):
    with pytest.raises(InputError, match=r"length 5 of instance 2 does not fit `emit`.*column 1 has size 4"):
        ASKED[member](Distribution("chain", CHAIN, [4, 4, 5], backend=backend))


@each_backend
def test_arcs_with_no_row_for_the_root(backend):
    with pytest.raises(InputError, match=r"length 4 of instance 0 does not fit `arc`.*has size 4"):
        assert Distribution("eisner", {"arc": np.zeros((3, 4, 4))}, 4, backend=backend).max


def test_distributions_that_cannot_be_compared():
    ours = Distribution("chain", CHAIN, 4)
    for other, message in [
        (Distribution("hmm", CHAIN | {"initial": MOVE[0]}, 4), "their specs differ: chain and hmm"),
        (Distribution("chain", CHAIN, 3), "their lengths differ"),
        (
            Distribution("chain", CHAIN | {"emit": np.zeros((3, 5, 2))}, 4),
            "`emit` has the shapes (4, 2) and (5, 2)",
        ),
        (CHAIN, "compared with another, not with dict"),
    ]:
        for compare in (ours.kl, ours.cross_entropy):
            with refused(message):
                compare(other)


def arcs(*pairs):
    structure = np.zeros((3, 5, 5))
    structure[:, [0, 1, 2, 3], [1, 2, 3, 4]] = 1
    structure[1] = 0
    for head, word in pairs:
        structure[1, head, word] += 1
    return structure


@each_backend
@pytest.mark.parametrize(
    ("structure", "message"),
    [
        (arcs((0, 1), (1, 3), (1, 2), (2, 4)), "makes the structure of instance 1: none uses only its facts"),
        (arcs((0, 1), (1, 2), (2, 3)), "makes the structure of instance 1: none uses only its facts"),
        (arcs((0, 1), (1, 2), (2, 3), (3, 4), (1, 4)), "it has 5 facts, and none uses more than 4 of them"),
        (arcs((0, 1), (1, 2), (2, 3), (3, 4), (3, 4)), "it has 5 facts, and none uses more than 4 of them"),
        (arcs() / 2, "`arc` has 0.5 at [0, 1] of instance 0, which is no count"),
        (arcs()[0], "the structure's `arc` has the shape (5, 5), and needs (3, 5, 5)"),
    ],
    ids=["crossing", "no head", "two heads", "an arc twice", "a fraction", "no batch axis"],
)
def test_a_structure_that_no_derivation_makes(backend, structure, message):
    with refused(message):
        Distribution("eisner", {"arc": np.zeros((3, 5, 5))}, 4, backend=backend).log_prob({"arc": structure})


def test_a_structure_with_an_unknown_input():
    with refused("spec eisner has no item or input of scores `arcs`"):
        Distribution("eisner", *draw("eisner")).log_prob({"arcs": arcs()})


def test_a_batch_too_large_for_memory_is_refused_before_it_starts():
    arc = np.broadcast_to(0.0, (400_001, 400_001))
    with pytest.raises(LimitError, match=r"the tables for instances of length 400000 need at least .* GB"):
        assert Distribution("eisner", {"arc": arc}, [400_000] * 3).max
    with pytest.raises(LimitError, match=r"the structures of 100,000 instances need at least .* GB"):
        assert Distribution("eisner", {"arc": arc[:5000, :5000]}, [3] * 100_000).marginals
