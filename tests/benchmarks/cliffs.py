"""Small changes to a spec, a grammar, an input or a question, which should cost about as much as before.

    python -m tests.benchmarks.cliffs [NAME ...] [--patience SECONDS]

Times are CPU seconds, with those of child processes, and the least of up to four runs. The ratio is `inf` if a job
fails, gives a wrong answer, or outlasts the patience.
"""

import argparse
import json
import math
import subprocess
import sys
from fractions import Fraction
from functools import partial, reduce

import numpy as np
from pytest import approx

from deductive import Distribution, Grammar, Lattice, Parser, PrefixParser, Spec
from deductive.learning.induce import induce
from deductive.learning.treebank import read_treebank
from tests.benchmarks.baseline import FLAT, GRAMMAR, wsj_sentences
from tests.benchmarks.research import alpino
from tests.benchmarks.research.pairs import HERE, PAIRS, cky_with, dense, pair, times_of, treebank, words
from tests.models.models import MODELS
from tests.support import CASES, DATA, ROOT, published_counts

ATIS = DATA / "large_grammars" / "atis.cfg"


def grammar(*sizes, extra=""):
    return Grammar.from_string(dense(*sizes, extra=extra))


def log_value(result):
    return result.log_value


def best_tree(result):
    return result.tree


def job(parser, sentence, ask=log_value):
    return lambda: ask(parser.parse(sentence))


def close(first, second):
    return first == approx(second, abs=1e-6)


def same_posteriors(first, second):
    return bool(first) and all(close(first.get(span, 0), second.get(span, 0)) for span in {*first, *second})


def best_first(logs, count, best):
    return len(logs) == count and close(logs[0], best) and close(logs, sorted(logs, reverse=True))


def score_of(structure, scores):
    return sum((structure[name] * scores[name]).sum() for name in scores)


def command(*arguments, sentences):
    """A job that runs the command line on these sentences, and gives its lines of JSON."""

    def run():
        line = [sys.executable, "-m", "deductive", *arguments, "--input", "-", "--format", "json"]
        text = "".join(" ".join(tokens) + "\n" for tokens in sentences)
        return subprocess.run(line, input=text, capture_output=True, text=True, check=True, cwd=ROOT).stdout

    return lambda: [json.loads(line) for line in run().splitlines()]


# A change to the weights.


@pair(at_most=2)
def slow_unary_cycle():
    def cyclic(weight):
        return job(Parser("cky", grammar(extra=f"N1 -> Q [{weight}]\nQ -> N1 [1.0]"), "inside"), words(20))

    def expected(weight):
        """The cycle's geometric series multiplies each of the other rules of N1."""
        acyclic = grammar()
        summed = {(p.lhs, p.rhs): p.weight / (1 - weight * (p.lhs == "N1")) for p in acyclic.productions}
        return Parser("cky", acyclic.reweighted(summed), "inside").parse(words(20)).log_value

    return cyclic(0.5), cyclic(0.99), lambda *logs: close(logs, (expected(0.5), expected(0.99)))


@pair(at_most=3)
def strong_left_recursion_word_by_word():
    def reading(weight):
        text = dense(extra=f"N3 -> N3 'w1' [{weight}]").replace("' [0.0", "' [0.9")
        start = PrefixParser(Grammar.from_string(text, normalize=True)).start()
        return lambda: reduce(lambda state, word: state.advance(word), words(12), start).next_words()

    return reading(100), reading(1000), lambda *both: all(close(sum(shares.values()), 1) for shares in both)


@pair(at_most=4)
def mask_of_minus_1e9():
    spec = cky_with(", score(I, K)", declaration="input score(I: position, K: position)")
    parser = Parser(spec, grammar(), "inside")

    def masked(low):
        score = np.zeros((31, 31))
        score[3, 7] = low
        return lambda: parser.parse(words(30), scores={"score": score}).posteriors()

    return masked(-np.inf), masked(-1e9), same_posteriors


@pair(at_most=1.3)
def scores_shifted_by_a_constant():
    emit, move = (np.random.default_rng(0).standard_normal(shape) for shape in ((8, 128, 128), (128, 128)))

    def shifted(low):
        return lambda: Distribution("chain", {"emit": emit - low, "move": move - 5}, [128] * 8).marginals

    return shifted(0.5), shifted(9), lambda first, second: np.allclose(first["emit"], second["emit"])


@pair(at_most=2)
def unlikely_arcs_in_a_lattice():
    """An induced model hears an unknown word beside each true one."""
    parser = Parser("cky", induce(read_treebank(DATA / "wsj" / "train"), parent=True), "inside")
    tokens = next(tree.leaves() for tree in read_treebank(DATA / "wsj" / "test") if len(tree.leaves()) == 20)

    def heard(weight):
        arcs = [
            (i, i + 1, *arc) for i, word in enumerate(tokens) for arc in ((word, 1), ("zorbling", weight))
        ]
        return job(parser, Lattice(arcs), lambda result: result.posteriors(0.01))

    def are_right(*both):
        clear = parser.parse(Lattice([(i, i + 1, word) for i, word in enumerate(tokens)])).posteriors(0.01)
        return all(same_posteriors(found, clear) for found in both)

    return heard(1e-20), heard(1e-200), are_right


# A change to the spec or the grammar.


@pair(at_most=5)
def condition_on_the_split():
    parsers = [Parser(cky_with(condition=f"if {end} - I <= 100"), grammar(), "inside") for end in "KJ"]
    return *(
        job(parser, words(30), lambda result: result.posteriors()) for parser in parsers
    ), same_posteriors


def error_correcting(name):
    wsj, sentence, row = treebank(20)

    def are_right(plain, corrected):
        return close(plain.log_weight, row["log_viterbi"]) and corrected.log_weight > plain.log_weight - 1e-6

    return *(
        job(Parser(spec, wsj), sentence, best_tree) for spec in (name, HERE / f"error-{name}.rules")
    ), are_right


@pair(at_most=30)
def error_correcting_cky():
    return error_correcting("cky")


@pair(at_most=100)
def error_correcting_earley():
    return error_correcting("earley")


def atis_counts(*parsers):
    """A job for each parser, which counts the trees of ten ATIS sentences, and the published counts."""
    counts, sentences = zip(*published_counts("atis")[:10], strict=True)

    def count(parser):
        return [parser.parse(sentence).value for sentence in sentences]

    return [partial(count, parser) for parser in parsers], list(counts)


@pair(at_most=2)
def counting_with_a_cycle():
    """The cycle is at the start symbol, so a sentence that has a tree has no end of them."""
    plain = Grammar.load(ATIS)
    cyclic = Grammar.from_string(f"{plain.to_text()}\nSIGMA -> AGAIN\nAGAIN -> SIGMA")
    jobs, counts = atis_counts(*(Parser("left-corner", rules, "counting") for rules in (plain, cyclic)))
    return *jobs, lambda first, second: first == counts and second == [count and math.inf for count in counts]


@pair(at_most=2)
def a_limit_that_is_never_reached():
    atis = Grammar.load(ATIS)
    jobs, counts = atis_counts(
        *(Parser("earley", atis, "counting", max_items=most) for most in (None, 10**7))
    )
    return *jobs, lambda first, second: first == second == counts


# A change to the length.


@pair(at_most=1.5)
def one_word_past_300():
    rules = grammar(18, 150)
    parser, plain = (
        Parser(spec, rules, "inside") for spec in (cky_with(condition="if K - I <= 1000"), "cky")
    )

    def are_right(*logs):
        return close(logs, tuple(plain.parse(words(length)).log_value for length in (300, 301)))

    return job(parser, words(300)), job(parser, words(301)), are_right


@pair(at_most=1)
def a_shorter_sentence():
    five = ", ".join(f"span(A, P{i}, P{i + 1})" for i in range(5))
    spec = Spec.from_string(f"include cky\nrule five: {five}, 0.01 --- span(A, P0, P5) builds A")
    parser = Parser(spec, Grammar.from_string("S -> S S [0.4] | 'a' [0.6]"), "inside")
    # The coefficient of x^n in this series is the weight of n words.
    series = x = np.polynomial.Polynomial([0, 1])
    for _ in range(64):
        series = (0.6 * x + 0.4 * series**2 + 0.01 * series**5).cutdeg(64)
    expected = tuple(np.log(series.coef[[64, 50]]))
    return job(parser, "a " * 64), job(parser, "a " * 50), lambda *logs: close(logs, expected)


# A change to the question.


@pair(at_most=6)
def entropy():
    wsj, sentence, row = treebank(20)

    def are_right(log, bits):
        """No tree is less of a surprise than the best one."""
        return close(log, row["log_inside"]) and (log - row["log_viterbi"]) / math.log(2) <= bits < math.inf

    changed = job(Parser("cky", wsj, "entropy"), sentence, lambda result: result.value)
    return job(Parser("cky", wsj, "inside"), sentence), changed, are_right


def asking(spec, length, question, is_right, semiring="viterbi", path=GRAMMAR):
    """A WSJ sentence's value, and a question about it. `is_right` gets the answer, and the published values."""
    wsj, sentence, row = treebank(length, path)
    parser = Parser(spec, wsj, semiring)

    def are_right(log, answer):
        return close(log, row[f"log_{semiring}"]) and is_right(answer, row)

    return job(parser, sentence), job(parser, sentence, question), are_right


@pair(at_most=1.2)
def reading_the_schedule():
    return asking(
        "earley",
        25,
        lambda result: result.stats.schedule,
        lambda name, _: name in ("sweep", "loops", "agenda"),
    )


@pair(at_most=10)
def counting_the_work():
    return asking(
        "bottom-up-chart-filtered", 25, lambda result: result.stats.inferences, lambda work, _: work > 25
    )


@pair(at_most=2)
def tree_through_an_item_with_no_position():
    wsj, sentence, row = treebank(20)
    parser = Parser(HERE / "any-word.rules", wsj)

    def are_right(log, tree):
        return close(tree.log_weight, log) and log > row["log_viterbi"] - 1e-6

    return job(parser, sentence), job(parser, sentence, best_tree), are_right


@pair(at_most=5)
def marginals_of_earley_on_the_flat_grammar():
    def question(result):
        return dict(result.marginals("span", at_least=1e-4))

    return asking("earley", 30, question, lambda spans, _: close(spans["ROOT", 0, 30], 1), "inside", FLAT)


@pair(at_most=5)
def samples_from_left_corner():
    def is_right(trees, row):
        return len(trees) == 20 and all(
            len(tree.leaves()) == 30 and tree.log_weight < row["log_viterbi"] + 1e-6 for tree in trees
        )

    return asking("left-corner", 30, lambda result: result.sample(20, seed=0), is_right, "inside", FLAT)


@pair(at_most=5)
def posteriors_with_gaps():
    facts, (sentence, *_) = alpino.load(25)
    parser = Parser(alpino.SPEC, facts=facts, semiring="inside")
    changed = job(parser, sentence, lambda result: result.posteriors(0.01))
    return job(parser, sentence), changed, lambda log, spans: log < 0 and close(spans["TOP_1", 0, 25], 1)


@pair(at_most=2)
def ten_trees_with_gaps():
    facts, (sentence, *_) = alpino.load(20)
    parser = Parser(alpino.SPEC, facts=facts)
    changed = job(parser, sentence, lambda result: [tree.log_weight for tree in result.trees(10)])
    return job(parser, sentence, best_tree), changed, lambda tree, logs: best_first(logs, 10, tree.log_weight)


@pair(at_most=6)
def best_path_of_a_long_chain():
    scores = {"emit": np.random.default_rng(0).standard_normal((1_000_000, 4)), "move": np.eye(4)}
    chain = partial(Distribution, "chain", scores, 1_000_000)
    return (
        lambda: chain().max,
        lambda: chain().argmax,
        lambda best, path: best == approx(score_of(path, scores)),
    )


@pair(at_most=10)
def five_best_dependency_trees():
    scores, lengths = next(model for model in MODELS if model.name == "eisner").draw()
    trees = partial(Distribution, "eisner", scores, lengths)

    def are_right(best, five):
        return best_first([score_of(structure, scores) for structure in five], 5, score_of(best, scores))

    return lambda: trees().argmax, lambda: trees().topk(5), are_right


# A change to a command.


def wsj_command(spec, path, count):
    """Makes jobs that parse the first WSJ sentences of up to 25 words. Also gives their best trees' log weights."""
    sentences, rows = zip(
        *[found for found in wsj_sentences(25, path) if found[1]["log_viterbi"]][:count], strict=True
    )
    return partial(command, "parse", path, "--spec", spec, sentences=sentences), [
        row["log_viterbi"] for row in rows
    ]


def column(lines, name):
    return [line[name] for line in lines]


@pair(at_most=2)
def stats_from_the_shell():
    parse, logs = wsj_command("left-corner", FLAT, 40)

    def are_right(plain, counted):
        same = all(close(column(lines, "log_value"), logs) for lines in (plain, counted))
        return same and all(line["inferences"] >= line["items"] > 0 for line in counted)

    return parse(), parse("--stats"), are_right


@pair(at_most=3)
def counting_treebank_trees_from_the_shell():
    """The grammar has unary cycles such as NP -> NP, so each of these sentences has no end of trees."""
    parse, logs = wsj_command("cky", FLAT, 40)

    def are_right(plain, counted):
        return close(column(plain, "log_value"), logs) and set(map(float, column(counted, "value"))) == {
            math.inf
        }

    return parse(), parse("--semiring", "counting"), are_right


@pair(at_most=2)
def fractions_on_a_small_grammar_from_the_shell():
    sentence = ("time flies" + " like an arrow" * 20).split()
    parse = partial(command, "parse", CASES / "time-flies.pcfg", "--semiring", sentences=[sentence])

    def are_right(rounded, exact):
        return close(rounded[0]["log_value"], math.log(Fraction(exact[0]["value"])))

    return parse("inside"), parse("fractions"), are_right


def main():
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("names", nargs="*", metavar="NAME")
    options.add_argument("--patience", type=int, default=60, metavar="SECONDS", help="for each pair")
    chosen = options.parse_args()
    if unknown := set(chosen.names) - set(PAIRS):
        options.error(f"there is no pair {', '.join(sorted(unknown))}; there are {', '.join(PAIRS)}")
    print("| Pair | Plain | Changed | Ratio | At most |\n|---|---|---|---|---|", flush=True)
    for name in chosen.names or PAIRS:
        jobs, at_most = PAIRS[name]
        plain, changed = times_of(jobs, chosen.patience)
        ratio = changed / plain if changed < math.inf else math.inf
        print(f"| {name} | {plain:.3g} s | {changed:.3g} s | {ratio:.3g} | {at_most} |", flush=True)


if __name__ == "__main__":
    main()
