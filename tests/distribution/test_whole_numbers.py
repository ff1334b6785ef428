"""Inputs of whole numbers, and second sequences."""

import copy
import pickle
import re
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from deductive import Distribution, InputError, LimitError, Parser, Spec
from deductive.compiler.lookups import gather_lookups
from deductive.language.loading import load_program, read_program
from deductive.language.printing import written_spec
from tests.distribution.brute_force import distribution, draw

each_schedule = pytest.mark.parametrize(
    "options", [{"schedule": "loops"}, {"schedule": "arrays"}, {"backend": "python"}], ids=str
)
DECLARED = """
    input token(I: position) -> W: int      input kind(W: int) -> K: int      input pair(I: position, J: int) -> W: int
    input emit(Q: int, W: int)              input move(P: int, Q: int)        input bonus(I: position, K: int)
    item at(I: position, Q: int)
    axiom begin: --- if move(Q, _) at(0, Q)
    goal at(N, _) if length(N)
"""
#: Each with the number of classes that its gathered rules still loop over.
STEPS = {
    "a word": ("emit(Q, W) --- if token(I, W)", 0),
    "above the bar": ("token(I, W), emit(Q, W) ---", 0),
    "a chain of lookups": ("emit(Q, K) --- if kind(W, K), token(I, W)", 0),
    "a sum": ("emit(Q, W - 1) --- if token(I, W), W > 0", 0),
    "two uses": ("emit(Q, W), bonus(I, W) --- if token(I, W)", 0),
    "a repeat": ("emit(Q, W) --- if token(I, W), not token(I - 1, W)", 0),
    "a comparison": ("emit(Q, W) --- if token(I, W), kind(W, K), K != W", 0),
    "a constant": ("emit(Q, 0) --- if not token(I, 1)", 0),
    "no value": ("emit(Q, 0) --- if not pair(I, 0, _)", 0),
    "a negated fact": ("emit(Q, 1) --- if token(I, W), not bonus(I, W)", 0),
    "each key": ("pair(I, J, W), emit(Q, W) ---", 0),
    "some key": ("emit(Q, W) --- if pair(I, _, W)", 1),
    "in an item": ("emit(Q, 0) --- if kind(I, Q)", 1),
    "beside a label": ("emit(Q, 0) --- if token(I, W), W != Q", 1),
}
LENGTHS = [3, 2, 3]


def lookups_and_scores():
    random = np.random.default_rng(0)
    numbers = {
        "token": np.array([[1, 2, 1], [2, 2, 7], [0, -1, 1]]),
        "kind": np.array([2, 0, 1]),
        "pair": np.array([[[0, 0], [1, 2], [2, -1]], [[-1, 1], [-1, 1], [9, 9]], [[1, 1], [2, 2], [0, 0]]]),
    }
    numbers["token"][1, 2] = numbers["pair"][1, 2] = -1
    scores = {
        "emit": random.normal(size=(3, 3)),
        "move": random.normal(size=(3, 3)),
        "bonus": random.normal(size=(3, 3, 3)),
    }
    scores["bonus"][1, :, 2] = -np.inf
    return numbers, scores


@pytest.mark.slow(keep=4)
@each_schedule
@pytest.mark.parametrize("step", STEPS)
def test_whole_numbers_are_the_facts_of_their_one_hot_rows(step, options):
    """The reference is the agenda, on the same rules with no arrows."""
    rule, loops_over_classes = STEPS[step]
    text = f"{DECLARED} rule step: at(I, P), move(P, Q), {rule} at(I + 1, Q)"
    numbers, scores = lookups_and_scores()
    rows = {name: np.where(array[..., None] == np.arange(3), 0, -np.inf) for name, array in numbers.items()}
    plain = read_program(re.sub(r"\) -> (\w): int", r", \1: int)", text))
    right = Distribution(plain, scores | rows, LENGTHS, backend="python")
    found = Distribution(program := read_program(text), scores | numbers, LENGTHS, **options)
    assert right.count.max() > 0 and found.marginals.keys() == scores.keys()
    for member in ("count", "log_partition", "max", "entropy"):
        assert_allclose(getattr(found, member), getattr(right, member), atol=1e-7)
    for name in scores:
        assert_allclose(found.marginals[name], right.marginals[name], atol=1e-9)
    views = gather_lookups(program)[1].values()
    values = [(name, len(program.relations[name].columns) - 1) for name in numbers]
    assert sum(place in values for view in views for place in view.like) == loops_over_classes


@each_schedule
def test_heads_are_positions(options):
    """Only the words that have a head here are bound to it."""
    spec = Spec.from_string("""
        include eisner
        input head(M: position) -> H: position
        item allowed(H: position, M: position)
        axiom known: --- if head(M, H) allowed(H, M)
        axiom free: --- if position(H), position(M), not head(M, _) allowed(H, M)
        rule attach_right: facing(H, M), arc(H, M) --- if allowed(H, M) to_right(H, M)
        rule attach_left: facing(M, H), arc(H, M) --- if allowed(H, M) to_left(M, H)
        rule finish: left(1, H), right(H, N), arc(0, H) --- if length(N), allowed(0, H) sentence""")
    heads = [[-1, 0, -1, -1], [-1, 2, 0, 2], [-1, -1, -1, -1]]
    assert Distribution(spec, {"arc": np.zeros((4, 4)), "head": heads}, 3, **options).count.tolist() == [
        3,
        1,
        7,
    ]
    with pytest.raises(InputError, match=r"`head` has 3 at head\[1\] of instance 0, past the end"):
        Distribution(spec, {"arc": np.zeros((4, 4)), "head": [-1, 3, 0]}, 2, **options)


@each_schedule
def test_a_second_sequence_has_its_own_padding(options):
    """Each position of the second sequence, up to its length, may go with any token."""
    spec = Spec.from_string("""
        sequence other
        input link(I: position, J: position(other))
        item linked(J: position(other))
        axiom link: link(_, J) --- linked(J)
        axiom none: 2 --- if position(other, J), not link(0, J) linked(J)
        goal linked(_)""")
    link = np.full((2, 3, 4), np.nan)
    link[0, :, :2], link[1, :2] = 0, [[0, -np.inf, 0, 0], [0, 0, 0, 0]]
    found = Distribution(spec, {"link": link}, [2, 1], sequences={"other": [1, 3]}, **options)
    assert_allclose(np.exp(found.log_partition), [6, 7 + 2])


def ctc(label=((1, 2), (2, 1)), sizes=(2, 1), emit=None, **options):
    scores = {"emit": np.zeros((2, 4, 3)) if emit is None else emit, "label": label}
    return Distribution("ctc", scores, [4, 3], sequences={"target": sizes}, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"label": [[1, 2], [3, 1]]},
            r"`label` has 3 at label\[0\] of instance 1, and column 2 of `emit` has size 3",
        ),
        (
            {"label": np.array([[1, 2**64 - 1], [1, 1]], np.uint64)},
            r"`label` has \d+ at label\[1\] of instance 0",
        ),
        ({"label": [[1.0, 2], [2, 1]]}, "`label` holds whole numbers, not float64"),
        ({"label": np.eye(3, dtype=bool)[[1, 2]]}, "`label` holds whole numbers, not bool"),
        ({"label": np.ones((2, 2, 3), int)}, r"`label` has the shape \(2, 2, 3\)"),
        ({"label": [[1, 2], [1]]}, "`label` is not an array of whole numbers"),
        ({"sizes": [2, 3]}, "the length 3 of sequence `target` in instance 1 does not fit `label`"),
        ({"sizes": [2, -1]}, r'`sequences\["target"\]` has -1'),
        ({"sizes": [2, 1, 1]}, r'different sizes: .* 3 in `sequences\["target"\]`'),
    ],
)
def test_bad_whole_numbers_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        ctc(**arguments)


@pytest.mark.parametrize(
    ("sequences", "message"),
    [
        (None, "sequence `target` of spec ctc has no lengths"),
        ({"targets": 1}, "no sequence `targets`"),
        ([1], "maps"),
    ],
)
def test_each_second_sequence_needs_its_lengths(sequences, message):
    with pytest.raises(InputError, match=message):
        Distribution("ctc", {"emit": np.zeros((3, 3)), "label": [1]}, 3, sequences=sequences)


@each_schedule
def test_an_error_names_the_entry_of_the_array_that_was_given(options):
    emit = np.zeros((2, 4, 3))
    emit[1, :, 1] = emit[1, 3] = np.nan
    # 2, 22 and 222 among the blanks.
    assert ctc(emit=emit, **options).count[1] == 6
    emit[1, 2, 2] = np.nan
    with pytest.raises(InputError, match=r"nan at emit\[2, 2\] of instance 1"):
        _ = ctc(emit=emit, **options).log_partition
    scores = {"joint": np.zeros((2, 2, 3)), "label": [1, 2]}
    with pytest.raises(InputError, match=r"length 2 of sequence `target` in instance 0 does not fit `joint`"):
        _ = Distribution("rnnt", scores, 2, sequences={"target": 2}, **options).log_partition
    shifted = Spec.from_string(
        f"{DECLARED} rule step: at(I, Q), emit(Q, W + 1) --- if token(I, W) at(I + 1, Q)"
    )
    numbers, scores = lookups_and_scores()
    with pytest.raises(
        InputError, match=r"`token\(\d\) \+ 1` of instance 0 is 3, and column 2 of `emit` has size 3"
    ):
        _ = Distribution(shifted, numbers | scores, LENGTHS, **options).log_partition


TAGGED = """
    include eisner
    input tag(M: position) -> T: int
    input likes(T: int, D: int)
    rule attach_right: facing(H, M), arc(H, M), likes(T, D) --- if tag(H, T), tag(M, D) to_right(H, M)
    rule attach_left: facing(M, H), arc(H, M), likes(T, D) --- if tag(H, T), tag(M, D) to_left(M, H)"""


@each_schedule
def test_a_lookup_that_lacks_the_last_position_is_refused(options):
    scores = {"arc": np.zeros((4, 4)), "likes": np.zeros((2, 2)), "tag": [0, 1, 0]}
    with pytest.raises(
        InputError, match=r"a derivation uses `tag\(3\)`, and the axis of column 1 has size 3"
    ):
        _ = Distribution(Spec.from_string(TAGGED), scores, 3, **options).log_partition


def test_the_shapes_of_lookups_give_the_length():
    spec = Spec.from_string(
        re.sub(r", arc\(H, M\)", "", TAGGED)
        + " rule finish: left(1, H), right(H, N) --- if length(N) sentence"
    )
    scores = {"arc": np.zeros((9, 9)), "likes": np.zeros((2, 2)), "tag": [-1, 0, 1, 0]}
    assert Parser(spec, semiring="counting").parse(scores=scores).value == 7


@each_schedule
def test_to_a_condition_an_entry_that_an_array_lacks_is_no_fact(options):
    spec = Spec.from_string("""
        sequence other  input ban(J: position(other))  item free(J: position(other))
        axiom free: --- if position(other, J), not ban(J) free(J)
        goal free(_)""")
    assert (
        Distribution(spec, {"ban": np.array([True, False])}, 1, sequences={"other": 2}, **options).count == 2
    )


def test_a_number_that_an_item_holds_must_fit_in_memory():
    spec = Spec.from_string("input d() -> D: int  item at(D: int)  axiom a: --- if d(D) at(D)  goal at(_)")
    with pytest.raises(LimitError, match="the 1,000,000,000,001 entries of `d = X0`"):
        Distribution(spec, {"d": 10**12}, 1)


def test_whole_numbers_are_copied_and_pickled_with_the_rest():
    label = np.array([[1, 2], [2, 1]])
    found = ctc(label)
    label[:] = 1
    for own in (found, copy.deepcopy(found), pickle.loads(pickle.dumps(found))):
        # Two labels in four frames can be spelled in C(6, 4) ways.
        assert own.count.tolist() == [15, 6]
    with pytest.raises(InputError, match="their whole numbers or their second lengths differ"):
        found.kl(ctc(label))
    assert found.kl(ctc([[1, 2], [2, 77]])) == pytest.approx([0, 0])


@each_schedule
@pytest.mark.parametrize("bound", ["length(source, M), V < M", "length(source, M), ends(K), V < K"])
def test_word_alignment(options, bound):
    """Each word goes with the same word of the source as the last did, or with a neighbour of that."""
    spec = Spec.from_string(f"""
        sequence source
        input word_of(I: position) -> F: int  input source_of(U: position(source)) -> E: int
        input translate(F: int, E: int)  input jump(D: int)  input ends(K: int)
        item at(I: position, U: position(source))
        axiom begin: translate(F, E) --- if word_of(0, F), source_of(V, E), {bound} at(1, V)
        rule step: at(I, U), jump(V - U + 1), translate(F, E) --- if word_of(I, F), source_of(V, E), {bound}
            at(I + 1, V)
        goal at(N, _) if length(N)""")
    scores = {
        "word_of": [0, 1, 1],
        "source_of": [0, 1, 0, 1],
        "translate": np.zeros((2, 2)),
        "jump": np.zeros(3),
    }
    found = Distribution(
        spec, scores | {"ends": np.array([-np.inf, -np.inf, 0, 0])}, 3, sequences={"source": 3}, **options
    )
    assert found.count == sum(abs(a - b) < 2 and abs(b - c) < 2 for a, b, c in product(range(3), repeat=3))


@pytest.mark.parametrize("backend", ["native", "python"])
def test_one_sentence_takes_whole_numbers_or_facts(backend):
    parser = Parser("ctc", semiring="counting", backend=backend)
    assert parser.parse(scores={"emit": np.zeros((4, 3)), "label": [1, 2]}).value == 15
    assert parser.parse(scores={"emit": np.zeros((3, 3)), "label": [2, 9], "length(target)": 1}).value == 6
    facts = {
        "emit": list(product(range(4), range(3))),
        "label": [(0, 1), (1, 2)],
        "length": [(4,), ("target", 2)],
    }
    assert parser.parse(facts=facts).value == 15
    with pytest.raises(InputError, match="`label` has one value"):
        parser.parse(facts=facts | {"label": [(0, 1), (0, 2)]})
    with pytest.raises(InputError, match=r"`label` has 3 at label\[1\]"):
        parser.parse(scores={"emit": np.zeros((4, 3)), "label": [1, 3]})


@pytest.mark.parametrize("model", ["ctc", "rnnt", "alignment"])
def test_a_spec_reads_back_as_it_is_written(model):
    program = load_program(model)
    again = read_program(written_spec(program))
    assert again.relations == program.relations and written_spec(again) == written_spec(program)
    assert distribution(model, *draw(model)).count.max() > 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("input a(U: position(targt))  sequence target", "undeclared sequence `targt`"),
        ("axiom b: --- if length(target, M) done", "undeclared sequence `target`"),
        ("sequence target  input a(U: int(target))", "only a `position` counts along a sequence"),
        ("input a(U: int) -> C: symbol", "what follows `->` is an `int` or a `position`"),
        ("sequence target  sequence target", "declared twice"),
    ],
)
def test_faults_in_a_spec_are_named(text, message):
    with pytest.raises(InputError, match=message):
        read_program(f"{text}\nitem done()  axiom a: --- done  goal done")


def test_an_item_may_still_be_called_sequence():
    assert (
        Parser(Spec.from_string("item sequence() axiom a: --- if 1 < 2 sequence goal sequence")).parse().value
    )
