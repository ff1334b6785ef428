"""The head-driven model on the Penn sample: its F1, its memory, and its time beside cky.c's.

python -m tests.benchmarks.lexicalized [SPEC] [--against FOLDER]

The folder holds another version of Deductive, such as a `git worktree`. The two then parse in turn, three times
each, and must give the same trees. Times are the least CPU seconds.
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from deductive import Tree
from deductive.learning.head_driven import induce_head_driven
from deductive.learning.scoring import COLLINS, evaluate
from deductive.learning.treebank import read_treebank
from tests.benchmarks.baseline import Baseline, wsj_sentences
from tests.support import DATA, ROOT

#: For a process of its own, so that the peak of memory is the parser's, and any version can run it.
PARSE_ALL = """
import pickle, sys, time
from deductive import Grammar, Parser
spec, path, sentences = pickle.load(sys.stdin.buffer)
began = time.process_time()
parser = Parser(spec, Grammar.load(path), semiring="viterbi", backend="native")
loaded = time.process_time()
trees = [parser.parse(tokens).tree for tokens in sentences]
seconds = loaded - began, time.process_time() - loaded
with open("/proc/self/status") as lines:
    peak = next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024
pickle.dump(([tree and str(tree) for tree in trees], *seconds, peak), sys.stdout.buffer)
"""


def parse_all(version, *work):
    """The trees, the seconds to load and to parse, and the peak memory in megabytes."""
    where = {"cwd": version, "env": os.environ | {"PYTHONPATH": str(version)}}
    command = sys.executable, "-c", PARSE_ALL
    return pickle.loads(subprocess.check_output(command, input=pickle.dumps(work), **where))


def least(runs):
    return map(min, zip(*(figures for _, *figures in runs), strict=True))


def main(spec, against):
    gold = [tree for tree in read_treebank(DATA / "wsj" / "test") if len(tree.leaves()) <= COLLINS.cutoff]
    baseline = Baseline()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.lpcfg"
        began = time.process_time()
        induce_head_driven(read_treebank(DATA / "wsj" / "train")).save(path)
        print(f"induce: {time.process_time() - began:.1f} CPU seconds, {path.stat().st_size / 2**20:.1f} MB")
        before = baseline.seconds(wsj_sentences())
        versions = [ROOT, against.resolve()] * 3 if against else [ROOT]
        runs = [parse_all(version, spec, path, [tree.leaves() for tree in gold]) for version in versions]
    trees, *_ = runs[0]
    assert all(run[0] == trees for run in runs)
    loading, parsing, peak = least(runs[::2])
    peer = min(before, baseline.seconds(wsj_sentences()))
    score = evaluate(gold, [tree and Tree.from_string(tree) for tree in trees]).short
    print(f"{score.sentences} sentences of raw words, {score.unparsed} with no parse")
    print(
        f"precision {score.precision:.2f}, recall {score.recall:.2f}, F1 {score.f1:.2f}, tagging {score.tagging:.2f}"
    )
    print(f"load {loading:.1f} s, parse {parsing:.1f} s, cky.c {peer:.2f} s")
    print(f"{(loading + parsing) / peer:.1f} times cky.c, with loading; peak memory {peak:.0f} MB")
    if against:
        its_loading, its_parsing, its_peak = least(runs[1::2])
        print(
            f"{against}: load {its_loading:.1f} s, parse {its_parsing:.1f} s, peak memory {its_peak:.0f} MB"
        )
        whole = (its_loading + its_parsing) / (loading + parsing)
        print(f"this version parses {its_parsing / parsing:.2f} times as fast, or {whole:.2f} with loading")


if __name__ == "__main__":
    arguments = argparse.ArgumentParser()
    arguments.add_argument("spec", nargs="?")
    arguments.add_argument("--against", type=Path)
    main(**vars(arguments.parse_args()))
