"""The peer of the WSJ benchmarks: cky.c, a Viterbi CKY parser written directly in C."""

import ctypes
import math
import subprocess
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from tests.support import DATA, json_lines

GRAMMAR = DATA / "wsj" / "binarized.pcfg"
FLAT = DATA / "wsj" / "flat.pcfg"


class Rule(ctypes.Structure):
    _fields_ = (("parent", ctypes.c_int), ("other", ctypes.c_int), ("weight", ctypes.c_double))


class Index(ctypes.Structure):
    _fields_ = (("first", ctypes.POINTER(ctypes.c_int)), ("rules", ctypes.POINTER(Rule)))

    @classmethod
    def of(cls, groups, keys):
        ordered = [sorted(groups[key], key=lambda rule: rule[1]) for key in range(keys)]
        first = [0]
        for group in ordered:
            first.append(first[-1] + len(group))
        rules = [rule for group in ordered for rule in group]
        return cls((ctypes.c_int * len(first))(*first), (Rule * len(rules))(*rules))


def wsj_sentences(longest=40, grammar=GRAMMAR):
    """The test sentences as token lists, each with its published values under that grammar."""
    lines = (DATA / "wsj" / "sentences.txt").read_text().splitlines()
    rows = zip(lines, json_lines(grammar.with_suffix(".expected.jsonl")), strict=True)
    return [(line.split(), row) for line, row in rows if len(line.split()) <= longest]


class Baseline:
    def __init__(self, grammar=GRAMMAR):
        symbols, self.words = {}, {}
        binary, unary, lexical = defaultdict(list), defaultdict(list), defaultdict(list)

        def number(table, name):
            return table.setdefault(name, len(table))

        directive, *productions = grammar.read_text().splitlines()
        self.start = number(symbols, directive.split()[1])
        for production in productions:
            lhs, _, first, *second, weight = production.split()
            rule = [number(symbols, lhs), 0, math.log(float(weight.strip("[]")))]
            if first[0] in "'\"":
                group = lexical[number(self.words, first[1:-1])]
            else:
                group = (binary if second else unary)[number(symbols, first)]
                rule[1] = number(symbols, second[0]) if second else 0
            group.append(tuple(rule))
        self.symbols = len(symbols)
        self.tables = [Index.of(groups, self.symbols) for groups in (binary, unary)]
        self.tables.append(Index.of(lexical, len(self.words) + 1))
        with tempfile.TemporaryDirectory() as folder:
            flags = ["-O3", "-march=native", "-fopenmp-simd", "-shared", "-fPIC"]
            source = Path(__file__).with_name("cky.c")
            subprocess.run(["cc", *flags, source, "-o", f"{folder}/cky.so"], check=True)
            self.viterbi = ctypes.CDLL(f"{folder}/cky.so").viterbi
        self.viterbi.restype = ctypes.c_double

    def best(self, tokens):
        """The log weight of the best tree, and the CPU time that it took."""
        words = (ctypes.c_int * len(tokens))(*(self.words.get(w, len(self.words)) for w in tokens))
        began = time.process_time()
        best = self.viterbi(self.symbols, self.start, *self.tables, words, len(tokens))
        return best, time.process_time() - began

    def seconds(self, sentences):
        """CPU time over `wsj_sentences`, with each answer checked."""
        total = 0.0
        for tokens, row in sentences:
            best, seconds = self.best(tokens)
            total += seconds
            assert best == -math.inf if row["log_viterbi"] is None else abs(best - row["log_viterbi"]) < 1e-6
        return total
