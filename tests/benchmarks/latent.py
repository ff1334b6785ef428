"""Latent substates beside the Berkeley parser: F1, and the CPU time and memory of training and parsing.

python -m tests.benchmarks.latent [BerkeleyParser-1.7.jar] [--dutch] [--scaling]

The jar is in the repository slavpetrov/berkeleyparser, and needs Java. Each program runs in a process of its own.
The time of parsing is that of the test sentences once a parser is warm: what a second pass over them adds to a run.
"""

import argparse
import gzip
import os
import subprocess
import sys
import tempfile
import time
from itertools import count
from pathlib import Path
from typing import NamedTuple

from deductive import Tree
from deductive.learning import evaluate, read_treebank
from deductive.learning.latent.training import Training
from deductive.trees.node import fold, position_of
from tests.support import DATA

DEDUCTIVE = sys.executable, "-m", "deductive"
LONGEST = 40


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def run(*command):
    child = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode not in (0, 1):
        raise SystemExit(f"{' '.join(map(str, command))} failed")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def without_gaps(tree):
    """Without punctuation. A phrase keeps the longest run of its children, and hands the others up."""

    def node(old, parts):
        runs = []
        for start, end, child in sorted((part for own in parts for part in own), key=lambda part: part[0]):
            if runs and runs[-1][-1][1] == start:
                runs[-1].append((start, end, child))
            else:
                runs.append([(start, end, child)])
        if old.label == "punct" or not runs:
            return []
        kept = max(runs, key=lambda own: own[-1][1] - own[0][0])
        phrase = kept[0][0], kept[-1][1], Tree(old.label, tuple(child for *_, child in kept))
        return [phrase, *(part for own in runs if own is not kept for part in own)]

    tags = (tag for tag in tree.subtrees() if isinstance(tag.children[0], str) and tag.label != "punct")
    ranks = dict(zip(sorted(position_of(tag.children[0]) for tag in tags), count()))

    def word(leaf):
        rank = ranks.get(position_of(leaf), -2)
        return [(rank, rank + 1, str(leaf))]

    return [whole for *_, whole in fold(tree, node, word, share=False)]


def alpino():
    with gzip.open(DATA / "alpino" / "train.dbr.gz", "rt", encoding="utf-8") as file:
        parts = file.readlines(), (DATA / "alpino" / "test.dbr").read_text("utf-8").splitlines()
    return [[tree for line in lines for tree in without_gaps(Tree.from_string(line))] for lines in parts]


def wsj():
    return [list(read_treebank(DATA / "wsj" / part)) for part in ("train", "test")]


class Bench:
    def __init__(self, folder, train, test):
        self.folder, self.gold = Path(folder), [tree for tree in test if len(tree.leaves()) <= LONGEST]
        self.trees, self.parsed = self.folder / "train.mrg", self.folder / "parsed.mrg"
        # The Berkeley parser wants the outer bracket without a label.
        self.trees.write_text(
            "".join(f"( {' '.join(map(str, tree.children))} )\n" for tree in train), "utf-8"
        )
        sentences = "".join(" ".join(tree.leaves()) + "\n" for tree in self.gold)
        self.inputs = [self.folder / "twice.txt", self.folder / "once.txt"]
        for path, times in zip(self.inputs, (2, 1), strict=True):
            path.write_text(sentences * times, "utf-8")
        print(f"{len(train):,} trees, {len(self.gold)} test sentences")
        print(f"{'':36}{'F1':>7}{'tagging':>9}{'training':>10}{'MB':>6}{'parsing':>9}{'cold':>7}{'MB':>6}")

    def row(self, name, training, parse):
        twice, once = (run(*parse(path)) for path in self.inputs)
        score = evaluate(self.gold, read_treebank(self.parsed)).overall
        print(
            f"{name:36}{score.f1:7.2f}{score.tagging:9.2f}{training.seconds:10.1f}{training.megabytes:6.0f}"
            f"{twice.seconds - once.seconds:9.2f}{once.seconds:7.1f}{twice.megabytes:6.0f}",
            flush=True,
        )

    def berkeley(self, jar):
        model, java = self.folder / "berkeley.gr", ("java", "-Dfile.encoding=UTF-8", "-cp", jar)
        trainer, parser = (f"edu.berkeley.nlp.PCFGLA.{name}" for name in ("GrammarTrainer", "BerkeleyParser"))
        training = run(
            *java, trainer, "-path", self.trees, "-treebank", "SINGLEFILE", "-SMcycles", 4, "-out", model
        )
        files = "-gr", model, "-outputFile", self.parsed, "-inputFile"
        self.row("Berkeley, four rounds", training, lambda path: (*java, parser, *files, path))

    def ours(self, flags, *ways):
        model = self.folder / ("model.lpcfg" if "--lexicalized" in flags else "model.pcfg")
        training = run(*DEDUCTIVE, "induce", self.trees, *flags.split(), "-o", model)
        for way in ("", *ways):
            parse = (
                *DEDUCTIVE,
                "parse",
                model,
                *way.split(),
                "--format",
                "bracket",
                "-o",
                self.parsed,
                "--input",
            )
            self.row(
                f"  {way}" if way else flags or "no options",
                training,
                lambda path, parse=parse: (*parse, path),
            )


def scaling(train):
    """The same trees ten times over have the same rules, so only their number differs."""
    rows = []
    for trees in train[:500], train[:500] * 10:
        began, seconds = time.process_time(), []
        training = Training(trees, 1.0, 2)
        substates = training.unsplit
        for _ in range(4):
            substates = training.round(substates, 0, 0)
            seconds.append(time.process_time() - began - sum(seconds))
        rows.append(seconds)
    print(
        "Each round on 5,000 trees, over that on 500:",
        *(f"{b / a:.1f}" for a, b in zip(*rows, strict=True)),
    )


def main():
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("jar", nargs="?", type=Path)
    arguments.add_argument("--dutch", action="store_true", help="Use the Alpino treebank, without its gaps.")
    arguments.add_argument("--scaling", action="store_true", help="Only time rounds on ten times the trees.")
    asked = arguments.parse_args()
    if asked.jar and not asked.jar.is_file():
        arguments.error(f"there is no file {asked.jar}")
    train, test = alpino() if asked.dutch else wsj()
    if asked.scaling:
        scaling(train)
        return
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder, train, test)
        # Native code is built once for a machine, and that is not timed.
        run(*DEDUCTIVE, "induce", bench.trees, "--latent", 1, "-o", bench.folder / "warm.pcfg")
        run(*DEDUCTIVE, "parse", bench.folder / "warm.pcfg", "--input", bench.inputs[1])
        for flags in "", "--parent --markov 2", "--lexicalized":
            bench.ours(flags)
        bench.ours("--latent 4", "--no-prune", "--decode best")
        if asked.jar:
            bench.berkeley(asked.jar)
        bench.ours("--latent 4 --grammars 4")


if __name__ == "__main__":
    main()
