"""Loading a grammar in each dialect, and setting up a feature grammar, beside NLTK.

python -m tests.benchmarks.loading

Times are CPU seconds, the least of three runs. NLTK reads the same rules in its own notation.
"""

import gc
import time
import warnings

import nltk

from deductive import Grammar, Parser
from deductive.basics.terms import Terminal
from deductive.grammars.plain import PlainGrammar
from tests.grammars.dialects import GENERAL, SPLIT
from tests.support import DATA

#: Feature grammars whose rules all begin with the same daughter, and differ in one other place.
FEATURE_RULES = {
    "the mother's name": "S -> X0\nX{n} -> A[N=?n] B[N=?n]",
    "the mother's features": "S -> X[K=k0]\nX[K=k{n}] -> A[N=?n] B[N=?n]",
    "the second daughter's name": "S -> A[N=?n] B{n}[N=?n]\nB{n}[N=sg] -> 'b{n}'",
    "the second daughter's features": "S -> A[N=?n] B[N=?n, K=k{n}]",
    "the first daughter's features": "S -> A[N=?n, K=k{n}] B[N=?n]",
}


def seconds(function, *arguments, **options):
    def once():
        gc.collect()
        began = time.process_time()
        function(*arguments, **options)
        return time.process_time() - began

    return min(once() for _ in range(3))


def dialects():
    whole = Grammar.load(DATA / "wsj" / "binarized.pcfg")
    peer = seconds(nltk.PCFG.fromstring, whole.to_text())
    # No dialect with bare words can tell the word `IN` from the tag.
    clashes = set(map(Terminal, whole.nonterminals))
    productions = [production for production in whole.productions if clashes.isdisjoint(production.rhs)]
    texts = {"our own notation": [PlainGrammar(productions, whole.starts, True).to_text()]}
    texts |= {name: write(productions) for name, write in (GENERAL | SPLIT).items()}
    print(f"| {len(productions):,} rules | Deductive | NLTK | Times as fast |\n|---|---|---|---|")
    for name, (text, *lexicon) in texts.items():
        assert set(Grammar.from_string(text, lexicon=lexicon).productions) == set(productions), name
        ours = seconds(Grammar.from_string, text, lexicon=lexicon)
        print(f"| {name} | {ours:.3f} s | {peer:.3f} s | {peer / ours:.1f} |", flush=True)


def feature_text(rule, size):
    lexicon = ["A[N=sg, K=k0] -> 'a'", "B[N=sg, K=k0] -> 'b0'"]
    rules = dict.fromkeys(line for n in range(size) for line in rule.format(n=n).split("\n"))
    return "\n".join(["%start S", *rules, *lexicon])


def set_up(text):
    """From the text to the first answer, for a sentence that begins every rule."""
    assert Parser(None, Grammar.from_string(text, "fcfg"), "counting").parse(["a", "b0"]).value == 1


def set_up_nltk(text):
    parser = nltk.FeatureChartParser(nltk.grammar.FeatureGrammar.fromstring(text), max_time=None)
    assert len(list(parser.parse(["a", "b0"]))) == 1


def features():
    set_up(feature_text("S -> A B", 1))
    print("| Rules that differ in | 2,000 | NLTK | 20,000 | Growth |\n|---|---|---|---|---|")
    for name, rule in FEATURE_RULES.items():
        usual, tenfold = (feature_text(rule, size) for size in (2_000, 20_000))
        # Ten small runs in a row meet the same changes in the machine's speed as one large one.
        small = seconds(lambda texts: list(map(set_up, texts)), [usual] * 10) / 10
        large, peer = seconds(set_up, tenfold), seconds(set_up_nltk, usual)
        print(f"| {name} | {small:.2f} s | {peer:.2f} s | {large:.2f} s | {large / small:.1f} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    dialects()
    print()
    features()
