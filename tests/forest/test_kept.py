"""Forests that are derived once and weighed again, with and without blocks."""

import math
import random
from itertools import product

import numpy as np
import pytest

from deductive import Grammar, Parser
from deductive.basics.terms import Terminal
from deductive.compiler.declined import Declined
from deductive.forest.kept import Blocks, KeptForests
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production
from deductive.parsing.parser import agenda_chart
from tests.learning.fixpoint import counts_of, weight_of

#: It is ambiguous, and has an empty rule, a unary cycle and a rule that is its own cycle.
RULES = "S -> S S | A | 'a' | A B\nA -> S | A | 'b' | B B\nB -> 'a' |"
PARTS = {"S": 2, "A": 3, "B": 1}
SENTENCES = [("a", "b"), ("c",), ("b", "a", "a")]


def kept(grammar, sentences):
    forests, parser = KeptForests(), Parser("cky", grammar, "inside", backend="native")
    for words in sentences:
        forests.add(agenda_chart(parser, words, None))
    return forests


def with_blocks(seed):
    """The forests, their blocks and weights, and for each weight its rule in the grammar that has every part."""
    grammar, rng = Grammar.from_string(RULES), random.Random(seed)
    forests, table, rules = kept(grammar, SENTENCES), [], []
    for factor in forests.factors:
        rule = grammar.production_of(*factor.facts[0][0])
        names = [
            [symbol] if isinstance(symbol, Terminal) else [f"{symbol}{part}" for part in range(PARTS[symbol])]
            for symbol in (rule.lhs, *rule.rhs)
        ]
        columns = math.prod(map(len, names[1:]))
        table.append((len(rules), columns, len(names[0]), columns))
        rules += [Production(lhs, tuple(rhs), rng.uniform(0, 0.3) / columns) for lhs, *rhs in product(*names)]
    return forests, np.array(table), np.array([rule.weight for rule in rules]), rules


@pytest.mark.parametrize("seed", range(2))
def test_blocks_weigh_as_the_grammar_does_that_has_a_symbol_for_each_part(seed):
    forests, table, weights, rules = with_blocks(seed)
    tops = [Production("TOP", (f"S{part}",)) for part in range(PARTS["S"])]
    split = PlainGrammar(tops + rules, ["TOP"], weighted=True)
    log_values, counts = forests.weigh(weights, Blocks(forests, table))
    assert np.exp(log_values) == pytest.approx([weight_of(split, words) for words in SENTENCES], rel=1e-9)
    first, last = counts_of(split, SENTENCES[0]), counts_of(split, SENTENCES[2])
    expected = [first[rule.lhs, rule.rhs] + last[rule.lhs, rule.rhs] for rule in rules]
    assert counts == pytest.approx(expected, abs=1e-7)


def test_the_parts_of_the_items_are_used_as_often_as_their_rules():
    forests, table, weights, _ = with_blocks(0)
    blocks = Blocks(forests, table)
    (parts,) = forests.parts(weights, blocks)
    counts = forests.weigh(weights, blocks).counts
    by_part = sum(
        np.pad(counts[start : start + rows * columns].reshape(rows, -1).sum(axis=1), (0, 3 - rows))
        for start, _, rows, columns in table
    )
    assert parts.posteriors.sum(axis=0) == pytest.approx(by_part)
    assert parts.inside.sum(axis=1) == pytest.approx(1)


def test_blocks_that_do_not_fit_are_refused():
    forests, table, weights, _ = with_blocks(0)
    with pytest.raises(ValueError, match="no weights"):
        forests.weigh(weights[:-1], Blocks(forests, table))
    table[0, 2] += 1
    with pytest.raises(ValueError, match="disagree"):
        Blocks(forests, table)


def test_a_long_input_does_not_underflow():
    # Each item has two parts, and each weight is 0.01.
    forests = kept(Grammar.from_string("S -> S A | 'b'\nA -> 'a'"), [["b"] + ["a"] * 400])
    columns = [4 if factor.facts[0][0][0] == "binary" else 1 for factor in forests.factors]
    blocks = Blocks(forests, np.array([(0, count, 2, count) for count in columns]))
    (log_value,) = forests.weigh(np.full(8, 0.01), blocks).log_values
    assert log_value == pytest.approx(801 * math.log(0.02))


def test_a_cycle_that_diverges_is_declined():
    forests = kept(Grammar.from_string("S -> S | 'a'"), [["a"]])
    with pytest.raises(Declined):
        forests.weigh(np.zeros(len(forests.factors)))


def test_threads_change_no_digit():
    forests = kept(Grammar.from_string("S -> S S | 'a'"), [["a"] * size for size in range(40, 60)])
    assert forests.edge_count > 300_000
    alone, together = (forests.weigh(np.log([0.3, 0.7]), threads=threads) for threads in (1, 3))
    assert (alone.counts == together.counts).all() and (alone.log_values == together.log_values).all()
    assert sorted(alone.counts) == pytest.approx([sum(range(39, 59)), sum(range(40, 60))])
