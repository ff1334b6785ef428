"""Alvey and the grammars of the NLTK book, beside another checkout of this project, such as that of the last release.

python -m tests.benchmarks.features FOLDER [--runs N]

Each side loads a grammar, makes a parser and counts the trees of its sentences, which must be the published counts.
The sides run in turns, each in a new process, and a figure is the least CPU time over those.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from pathlib import Path


def corpora():
    """For each kind of work, the counts and sentences of each grammar."""
    from tests.support import DATA, json_lines, published_counts

    book = defaultdict(list)
    for row in json_lines(DATA / "book_grammars" / "expected.jsonl"):
        book[str(DATA / "book_grammars" / row["grammar"])].append((row["count"], row["sentence"]))
    alvey = {str(DATA / "large_grammars" / "alvey.fcfg"): published_counts("alvey")[:129]}
    return {"Alvey": alvey, "the NLTK book's grammars": book}


def measure(work):
    """With the checkout that is first on the path."""
    import nltk.sem.drt  # noqa: F401  (the book's terms need it, and it is no part of either side)

    from deductive import Grammar, Parser

    def counts(grammar, rows):
        parser = Parser(None, grammar, semiring="counting", backend="native")
        return [parser.parse(sentence).value for _, sentence in rows]

    warnings.simplefilter("ignore")
    # So that the spec is compiled, as it is after its first use on a machine, and the reader is ready.
    counts(Grammar.from_string("S[f=(a)] -> 'a'", "fcfg"), [(1, "a")])
    seconds = defaultdict(float)
    for name, grammars in work.items():
        for path, rows in grammars.items():
            begun = time.process_time()
            grammar = Grammar.load(path)
            loaded = time.process_time()
            assert counts(grammar, rows) == [count for count, _ in rows], f"a count of {path} is wrong"
            seconds[f"Loading {name}"] += loaded - begun
            seconds[f"Parsing with {name}"] += time.process_time() - loaded
    return seconds


def in_checkout(checkout, cache, work):
    program = "import json, runpy, sys; print(json.dumps(runpy.run_path(sys.argv[1])['measure'](json.load(sys.stdin))))"
    done = subprocess.run(
        [sys.executable, "-c", program, __file__],
        input=json.dumps(work),
        stdout=subprocess.PIPE,
        text=True,
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout), "DEDUCTIVE_CACHE": cache},
        check=True,
    )
    return json.loads(done.stdout)


def main():
    from tests.support import ROOT

    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("folder", type=Path, metavar="FOLDER")
    options.add_argument("--runs", type=int, default=5, metavar="N")
    given, work = options.parse_args(), corpora()
    with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        sides = (ROOT, ours), (given.folder.resolve(), theirs)
        turns = [[in_checkout(*side, work) for side in sides] for _ in range(given.runs)]
    print("| Work | This checkout | The other | Times as fast |\n|---|---|---|---|")
    for name in turns[0][0]:
        now, then = (min(turn[side][name] for turn in turns) for side in (0, 1))
        print(f"| {name} | {now:.3f} s | {then:.3f} s | {then / now:.2f} |")


if __name__ == "__main__":
    main()
