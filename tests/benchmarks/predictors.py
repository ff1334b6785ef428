"""Tabular LR beside Earley, and the predictors for each word: entropy, and a tree's replay.

    python -m tests.benchmarks.predictors [--only lr entropy replay growth]

The method is that of `speed`.
"""

from deductive import Grammar, Parser
from tests.benchmarks.speed import in_turns, run_parts, show, show_cost, timed
from tests.support import DATA, published_counts


def lr():
    grammar, rows = Grammar.load(DATA / "large_grammars" / "atis.cfg"), published_counts("atis")

    def timer(spec):
        parser = Parser(spec, grammar, "counting")

        def check(count, sentence):
            assert parser.parse(sentence).value == count

        return lambda rows: timed(check, rows)

    timers = timer("tabular-lr"), timer("earley")
    show("ATIS by `tabular-lr`, as it makes its table", f"{in_turns(rows, *timers)[0]:.3f} s")
    show_cost("ATIS twenty times by `tabular-lr`, beside `earley`", *in_turns(rows * 20, *timers))


if __name__ == "__main__":
    run_parts(__doc__, lr)
