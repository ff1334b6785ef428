"""`verify` on specs over arrays: two derivations that make one structure."""

import pytest

from deductive import InputError, Spec
from deductive.language.shipped import shipped_models
from deductive.workbench import verify
from deductive.workbench.verification import scored

#: A head takes its left and right dependents in any order. It needs one of each to show.
HEADS = """
    input arc(H: position, M: position)
    item span(I: position, H: position, K: position)
    axiom word:  --- if position(H), H > 0                        span(H - 1, H, H)
    rule right:  span(I, H, J), span(J, M, K), arc(H, M)  ---     span(I, H, K)
    rule left:   span(I, M, J), span(J, H, K), arc(H, M)  ---     span(I, H, K)
    goal span(0, _, N) if length(N)
"""
#: Three segments can be bracketed in two ways.
SEGMENTS = """
    input segment(I: position, K: position)
    item run(I: position, K: position)
    axiom one:  segment(I, K)  --- if I < K  run(I, K)
    rule join:  run(I, J), run(J, K)  ---    run(I, K)
    goal run(0, N) if length(N)
"""
#: The second rule repeats the first, for tokens from the fifth on.
LATE = """
    include chain
    rule again:  before(Q, I), emit(I, Q)  --- if I > 3  after(Q, I + 1)
"""


@pytest.mark.parametrize("model", shipped_models())
def test_a_shipped_model_makes_each_structure_once(model, monkeypatch):
    monkeypatch.setattr(scored, "LONGEST", 4)
    verdict = verify(model, backend="python")
    assert verdict.ok and verdict.checked == ("structures",) and max(verdict.longest.values()) == 4


def test_the_loops_are_checked_too():
    verdict = verify("eisner")
    assert verdict.ok and verdict.schedules["loops"] and "log_partition" in verdict.checked


@pytest.mark.parametrize(
    ("text", "length", "structure"),
    [
        (HEADS, 3, ["arc(2, 1)", "arc(2, 3)"]),
        (SEGMENTS, 3, ["segment(0, 1)", "segment(1, 2)", "segment(2, 3)"]),
        (LATE, 5, [*(f"emit({at}, 0)" for at in range(5)), *["move(0, 0)"] * 4]),
    ],
    ids=["heads", "segments", "late"],
)
def test_two_derivations_of_one_structure_at_the_least_length(text, length, structure):
    verdict = verify(Spec.from_string(text), backend="python")
    assert not verdict.ok and (verdict.length, verdict.got) == (length, 2)
    assert verdict.to_json()["structure"] == structure and len(set(verdict.derivations)) == 2
    assert f"first at length {length}" in str(verdict)


def test_twice_does_no_harm_to_the_best_derivation(monkeypatch):
    monkeypatch.setattr(scored, "LONGEST", 4)
    assert verify(Spec.from_string(SEGMENTS), semiring="viterbi", backend="python").ok


def test_a_spec_that_derives_nothing_does_not_pass():
    with pytest.raises(InputError, match="no derivation at any length"):
        verify(Spec.from_string(SEGMENTS.replace("run(0, N)", "run(N, 0)")), backend="python")


def test_a_fault_that_needs_a_repeated_label_is_found_with_its_target():
    """If equal labels need no blank between them, the middle one of three frames can belong to either."""
    hasty = "include ctc\nrule change:  says(T, U), frame(T, U)  ---  says(T + 1, U + 1)"
    verdict = verify(Spec.from_string(hasty), backend="python")
    assert (verdict.length, verdict.got) == (3, 2)
    assert verdict.to_json()["structure"] == ["emit(0, 1)", "emit(1, 1)", "emit(2, 1)"]
    assert "given length(target, 2), label(0, 1), label(1, 1)\n" in str(verdict)


def test_a_fault_along_a_second_sequence_alone_is_found():
    along = SEGMENTS.replace("position", "position(other)").replace("length(N)", "length(other, N)")
    verdict = verify(Spec.from_string(f"sequence other\n{along}"), backend="python")
    assert verdict.to_json()["given"] == ["length(other, 3)"]
    assert verdict.structure == ("segment(0, 1)", "segment(1, 2)", "segment(2, 3)")


@pytest.mark.slow
def test_the_loops_are_checked_with_whole_numbers_and_second_lengths(monkeypatch):
    monkeypatch.setattr(scored, "LONGEST", 4)
    verdict = verify("ctc")
    assert verdict.ok and verdict.schedules["loops"] == verdict.schedules["agenda"] and not verdict.unused
