"""From an empty cache to the first answer, for large specs.

    python -m tests.benchmarks.builds [--only lcfrs productions facts arrays]

Times are CPU seconds in a new process, with those of the C compiler. They run from reading the spec to the best
derivation's weight, and its tree or structure. The peer is a second process, which finds the code in the cache.
"""

import math
import random
from itertools import product

import numpy as np

from deductive import Distribution, Grammar, Parser, Spec
from tests.benchmarks.isolation import cpu_seconds, empty_cache, in_a_new_process
from tests.benchmarks.research import alpino
from tests.benchmarks.research.pairs import dense, words
from tests.benchmarks.speed import run_parts, show_cost

RULES = 200


def best_tree(text, sentence, grammar=None, facts=None, backend="native"):
    parser = Parser(
        Spec.from_string(text), grammar and Grammar.from_string(grammar), facts=facts, backend=backend
    )
    return parser.parse(sentence).tree.log_weight


def best_structure(text, scores, length):
    structure = Distribution(Spec.from_string(text), scores, length, backend="native").argmax
    return sum((structure[name] * scores[name]).sum() for name in scores)


def first_answer(function, *arguments):
    began = cpu_seconds()
    return function(*arguments), cpu_seconds() - began


def build(work, expected, *call):
    with empty_cache():
        (first, cold), (second, warm) = (in_a_new_process(first_answer, *call)[0] for _ in range(2))
    assert math.isclose(first, expected) and math.isclose(second, expected)
    show_cost(f"{work}, with an empty cache, beside a full one", cold, warm)


def lcfrs():
    facts, (sentence, *_) = alpino.load(30)
    expected = Parser(alpino.SPEC, facts=facts, agenda="best-first", first=True).parse(sentence).log_value
    build("A treebank LCFRS on 30 words", expected, best_tree, alpino.SPEC.read_text(), sentence, None, facts)


def productions():
    """CKY, in which each binary production is a rule of the spec."""
    grammar, lines = dense(binary=RULES), ["include cky without combine"]
    for number, production in enumerate(
        p for p in Grammar.from_string(grammar).productions if len(p.rhs) == 2
    ):
        parent, (left, right) = production.lhs, production.rhs
        antecedents = f"span('{left}', I, J), span('{right}', J, K), {production.weight}"
        lines.append(f"rule r{number}: {antecedents} --- span('{parent}', I, K) builds '{parent}'")
    expected = best_tree("include cky", words(20), grammar, backend="python")
    build(
        f"CKY with a rule for each of {RULES} productions",
        expected,
        best_tree,
        "\n".join(lines),
        words(20),
        grammar,
    )


def facts(kinds=10, labels=3):
    """Several kinds of phrase, each with labels. Each rule joins two kinds, and has a table of labels to itself."""
    draw, sentence = random.Random(0), words(15)
    lines = ["input entry(A: symbol, W: symbol)", "goal p0(l0, 0, N) if length(N)"]
    tables = {"entry": {(f"l{label}", word): draw.random() for label in range(labels) for word in sentence}}
    grammar = ["%start p0_l0"]  # The same parser as a PCFG, which gives the right answer.
    for kind in range(kinds):
        lines.append(f"item p{kind}(A: symbol, I: position, K: position)")
        lines.append(f"axiom scan{kind}: entry(A, W), word(W, I, K) --- p{kind}(A, I, K) builds A")
        grammar += [
            f"p{kind}_{label} -> '{word}' [{weight:.17f}]"
            for (label, word), weight in tables["entry"].items()
        ]
    for number, joined in enumerate(draw.sample(list(product(range(kinds), repeat=3)), RULES - kinds)):
        parent, left, right = (f"p{kind}" for kind in joined)
        lines.append(f"input t{number}(A: symbol, B: symbol, C: symbol)")
        antecedents = f"t{number}(A, B, C), {left}(B, I, J), {right}(C, J, K)"
        lines.append(f"rule r{number}: {antecedents} --- {parent}(A, I, K) builds A")
        table = {tuple(f"l{draw.randrange(labels)}" for _ in joined): draw.random() for _ in range(4)}
        tables[f"t{number}"] = table
        grammar += [
            f"{parent}_{a} -> {left}_{b} {right}_{c} [{weight:.17f}]" for (a, b, c), weight in table.items()
        ]
    expected = best_tree("include cky", sentence, "\n".join(grammar), backend="python")
    build(f"{RULES} rules over facts", expected, best_tree, "\n".join(lines), sentence, None, tables)


def arrays(states=20, length=25):
    """An automaton, with a relation for each state, and for each arc a rule that reads its score at each token."""
    arcs = random.Random(0).sample(list(product(range(states), repeat=2)), RULES)
    score = np.random.default_rng(0).standard_normal((length, RULES))
    lines = ["input score(I: position, Arc: int)", "axiom begin: --- q0(0)", "goal q0(N) if length(N)"]
    lines += [f"item q{state}(I: position)" for state in range(states)]
    lines += [f"rule r{arc}: q{p}(I), score(I, {arc}) --- q{q}(I + 1)" for arc, (p, q) in enumerate(arcs)]
    moves = np.full((length, states, states), -np.inf)
    moves[:, *np.transpose(arcs)] = score
    best = moves[0, 0]
    for move in moves[1:]:
        best = (best[:, None] + move).max(axis=0)
    build(
        f"{RULES} rules over an array of scores",
        best[0],
        best_structure,
        "\n".join(lines),
        {"score": score},
        length,
    )


if __name__ == "__main__":
    run_parts(__doc__, lcfrs, productions, facts, arrays)
