"""Damaged specs and facts give an InputError and nothing else, and whatever passes the checks can be run.

For a coverage-guided run of the same checks: `python -m tests.language.test_fuzz specs|facts [libFuzzer flags]`,
with atheris installed.
"""

import contextlib
import gc
import random
import re
import sys
import types
import warnings
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deductive import Grammar, Parser
from deductive.basics.errors import CycleError, InputError, LimitError
from deductive.compiler.agenda.planner import make_plan
from deductive.compiler.agenda.print_c import print_c
from deductive.compiler.agenda.print_python import print_python
from deductive.compiler.bounds import bounds
from deductive.compiler.declined import Declined
from deductive.compiler.sweep.planner import plan_sweep
from deductive.language.facts import read_facts
from deductive.language.loading import load_program, read_program
from deductive.language.shipped import SHIPPED
from tests.support import CASES, ROOT

EXAMPLES = ROOT / "docs" / "examples"
TOKEN = re.compile(r"""-{3,}|"[^"\n]*"|'[^'\n]*'|\d+\.\d+|[\w/-]*\w|[<>!]=|\S""")
ODD_TOKENS = re.findall(
    r"\S+",
    r"""_ 0 1 -1 1073741823 99999999999999999999 1e999 [] [X|X] f(X) '' "" 'a\'b' "*/" '\\' X' É é None class def
    int char main if over awaiting attaches builds order given without include requires = != < + - | , ( ) [ ] : .""",
)


def tokens_of(path):
    return TOKEN.findall(re.sub(r"#.*", "", path.read_text()))


SPECS = [tokens_of(path) for path in sorted([*SHIPPED.glob("*.rules"), *EXAMPLES.glob("*.rules")])]
FACTS = [
    (load_program(path.with_suffix(".rules")), tokens_of(path)) for path in sorted(EXAMPLES.glob("*.facts"))
]
CATS = Grammar.load(CASES / "cats.cfg")


def kind(token):
    return token[0].isupper() or token[0] in "_0123456789", token[0].islower()


def damaged(tokens, chance):
    """Most changes swap a token for one of its own kind, so that many texts get past the reader."""
    tokens = list(tokens)
    for _ in range(chance.choice([1, 1, 1, 2, 3])):
        at, change = chance.randrange(len(tokens)), chance.randrange(8)
        if change < 5:
            at = (
                chance.choice([i for i, token in enumerate(tokens) if kind(token)[0]] or [at])
                if change
                else at
            )
            alike = [token for token in tokens if kind(token) == kind(tokens[at])]
            term = chance.choice(["{}", "{}", "{}", "{}", "{} + 1", "{} - {}", "[{} | {}]", "f({}, {})"])
            tokens[at] = term.format(*chance.choices(alike if change < 4 else ODD_TOKENS, k=2))
        elif change == 5:
            old, new = tokens[at], chance.choice(ODD_TOKENS)
            tokens = [new if token == old else token for token in tokens]
        else:
            start = chance.randrange(len(tokens))
            tokens[at : at + chance.randrange(4)] = tokens[start : start + chance.randrange(8)] or ["_"]
    return " ".join(tokens)


def outcome(program, backend, **sources):
    try:
        with warnings.catch_warnings(action="ignore"):
            parser = Parser(program, semiring="counting", backend=backend, max_items=2000, **sources)
            result = parser.parse("cats bite" if "grammar" in sources else ())
            return result.value, result.tree is None
    except (InputError, LimitError, CycleError) as error:
        assert str(error)
        return None


def check_spec(text, native):
    """Whether the text is a spec."""
    try:
        program = read_program(text)
    except InputError as error:
        assert error.location is not None, error
        return False
    plan = make_plan(program)
    compile(print_python(plan), "<plan>", "exec")
    assert print_c(plan) and bounds(program).time >= 0
    with contextlib.suppress(Declined):
        plan_sweep(program)
    own = (path for path in EXAMPLES.glob("*.facts") if load_inputs(path) == inputs(program))
    sources = {"facts": facts} if (facts := next(own, None)) else {"grammar": CATS}
    outcomes = [outcome(program, backend, **sources) for backend in ["python", "native"][: 1 + native]]
    assert None in outcomes or len(set(outcomes)) == 1
    return True


def inputs(program):
    return {name for name, relation in program.relations.items() if relation.kind == "input"}


def load_inputs(path):
    return next(inputs(program) for program, _ in FACTS if program.name == path.stem)


def check_facts(text, program):
    """Whether the text is a file of facts for the program."""
    try:
        facts = read_facts(text, "<facts>", program)
    except InputError as error:
        assert error.location is not None, error
        return False
    rows = {relation: dict(weighted) for relation, weighted in facts.items()}
    outcomes = [outcome(program, backend, facts=rows) for backend in ("python", "native")]
    assert None in outcomes or len(set(outcomes)) == 1
    return True


@pytest.mark.slow
def test_a_damaged_spec_is_refused_or_runs():
    chance = random.Random(0)
    texts = [damaged(chance.choice(SPECS), chance) for _ in range(200)]
    passed = [text for text in texts if check_spec(text, native=False)]
    assert 10 < len(passed) < 190
    assert all(check_spec(text, native=True) for text in passed[:5])


@pytest.mark.slow(keep=2)
@pytest.mark.parametrize(("program", "tokens"), FACTS, ids=[program.name for program, _ in FACTS])
def test_damaged_facts_are_refused_or_run(program, tokens):
    chance = random.Random(0)
    assert {check_facts(damaged(tokens, chance), program) for _ in range(30)} == {True, False}


@settings(derandomize=True, database=None, deadline=None, max_examples=30)
@given(st.text() | st.lists(st.sampled_from(ODD_TOKENS)).map(" ".join))
def test_any_text_is_refused_with_its_place(text):
    assert not check_spec(text, native=False)
    assert not check_facts(text + " (", FACTS[0][0])


def fuzz(target):
    import atheris

    def run(data):
        text = data.decode(errors="replace")
        if target == "specs":
            check_spec(text, native=zlib.crc32(data) % 10 == 0)
        else:
            check_facts(text[1:], FACTS[data[0] % len(FACTS) if data else 0][0])

    def mutate(data, most, seed):
        chance = random.Random(seed)
        which = chance.randrange(len(FACTS))
        if chance.random() < 0.3:
            return atheris.Mutate(data, most)
        if target == "specs":
            own = TOKEN.findall(data.decode(errors="replace")) if chance.random() < 0.5 else None
            return damaged(own or chance.choice(SPECS), chance).encode()[:most]
        return (bytes([which]) + damaged(FACTS[which][1], chance).encode())[:most]

    # To instrument every library would take minutes.
    for function in [found for found in gc.get_objects() if type(found) is types.FunctionType]:
        if str(function.__module__).startswith(("deductive.language", "deductive.compiler")):
            atheris.instrument_func(function)
    atheris.Setup([sys.argv[0], "-max_len=4000", "-len_control=0", *sys.argv[2:]], run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    fuzz(sys.argv[1])
