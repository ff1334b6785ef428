"""Questions about a chart's items, in parses, and the best tree of a treebank LCFRS.

    python -m tests.benchmarks.questions [--only outside marginals inferences lcfrs]

The method is that of `speed`. The questions are asked of `cky` under `inside`, on the WSJ test sentences of up to
40 words that have a parse, and a question's time includes its parse.
"""

import math
import time

from deductive import Grammar, Parser
from deductive.basics.terms import Terminal
from tests.benchmarks.baseline import GRAMMAR, wsj_sentences
from tests.benchmarks.research import alpino
from tests.benchmarks.speed import in_turns, run_parts, show, show_cost, show_speedup, timed, wsj_timer

AT_LEAST = 1e-4


def cost(work, question, check):
    parser = Parser("cky", Grammar.load(GRAMMAR), "inside")

    def seconds(tokens, row):
        began = time.process_time()
        answer = question(parser.parse(tokens))
        assert len(answer)
        taken = time.process_time() - began
        check(answer, tokens, row)
        return taken

    sentences = [(tokens, row) for tokens, row in wsj_sentences() if row["log_inside"]]
    seconds(*sentences[0])
    timers = lambda rows: sum(seconds(*row) for row in rows), wsj_timer("cky", "inside")
    show_cost(f"{work}, beside the parse", *in_turns(sentences, *timers))


def outside():
    productions = Grammar.load(GRAMMAR).productions

    def check(values, tokens, row):
        """Each parse gives the first word one tag."""
        first = (Terminal(tokens[0]),)
        total = sum(p.weight * values.get((p.lhs, 0, 1), 0) for p in productions if p.rhs == first)
        assert abs(math.log(total) - row["log_inside"]) < 1e-6

    cost('`outside("span")`', lambda result: result.outside("span"), check)


def marginals():
    def check(uses, tokens, _):
        assert math.isclose(uses["ROOT", 0, len(tokens)], 1) and min(uses.values()) >= AT_LEAST

    cost('`marginals("span")` above 1e-4', lambda result: result.marginals("span", at_least=AT_LEAST), check)


def inferences():
    def check(uses, tokens, _):
        """A binary tree joins its words in one step fewer than their number. The rarest steps are left out."""
        assert 0.8 < sum(uses.values()) / (len(tokens) - 1) < 1 + 1e-6 and min(uses.values()) >= AT_LEAST

    cost(
        '`inferences("combine")` above 1e-4',
        lambda result: result.inferences("combine", at_least=AT_LEAST),
        check,
    )


def lcfrs(count=5):
    facts, sentences = alpino.load(30)

    def best_trees(sentences, **options):
        """The seconds and the log weight for each sentence, after a parse that may have to build."""
        parser, logs = Parser(alpino.SPEC, facts=facts, **options), []

        def parse(tags):
            result = parser.parse(tags)
            assert sorted(result.tree.leaves()) == sorted(tags)
            assert math.isclose(result.tree.log_weight, result.log_value)
            logs.append(result.log_value)

        parse(sentences[0])
        return [timed(parse, [[tags]]) for tags in sentences], logs[1:]

    ours, logs = best_trees(sentences[:count])
    show(f"A treebank LCFRS, 30 words, best tree included, the mean of {count}", f"{sum(ours) / count:.3f} s")
    (agenda,), (expected,) = best_trees(sentences[:1], schedule="agenda")
    assert math.isclose(logs[0], expected)
    show_speedup("The first of them, beside the agenda", ours[0], agenda)


if __name__ == "__main__":
    run_parts(__doc__, outside, marginals, inferences, lcfrs)
