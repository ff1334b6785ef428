"""Times a plain job beside a changed one that a user would expect to cost about as much."""

import math
import multiprocessing
import os
import random
import signal
import sys
import warnings
from pathlib import Path

from deductive import Grammar, Spec
from tests.benchmarks.baseline import GRAMMAR, wsj_sentences
from tests.benchmarks.isolation import cpu_seconds

HERE = Path(__file__).resolve().parent
PAIRS = {}


def pair(at_most):
    """Registers a function that gives the plain job, the changed one, and a test of their two answers.

    The changed job may take `at_most` times as long as the plain one.
    """

    def register(jobs):
        PAIRS[jobs.__name__] = jobs, at_most
        return jobs

    return register


def least_time(job):
    """The least CPU time of up to four runs, and the answer. Only the first run may have to build."""
    times = []
    while len(times) < 2 or (len(times) < 4 and times[-1] < 1):
        answer = None  # Or else this run's time would include freeing the last answer.
        began = cpu_seconds()
        answer = job()
        times.append(cpu_seconds() - began)
    return min(times), answer


def measure(jobs, times):
    warnings.simplefilter("ignore")
    os.setpgrp()  # So that its compiler, or its command, can be stopped with it.
    try:
        plain, changed, are_right = jobs()
        times[0], first = least_time(plain)
        seconds, second = least_time(changed)
        assert are_right(first, second), "a wrong answer"
        times[1] = seconds
    except Exception as error:
        print(f"{jobs.__name__}: {type(error).__name__}: {str(error)[:200]}", file=sys.stderr)


def times_of(jobs, patience):
    """The seconds of the plain job and of the changed one, in a process of their own.

    The second is infinite if a job fails, an answer is wrong, or `patience` seconds have passed.
    """
    context = multiprocessing.get_context("fork")
    times = context.Array("d", [math.nan, math.inf], lock=False)
    child = context.Process(target=measure, args=(jobs, times))
    child.start()
    try:
        child.join(patience)
    finally:
        if child.is_alive():
            os.killpg(child.pid, signal.SIGKILL)
    return tuple(times)


def dense(symbols=30, binary=900, extra="", seed=0):
    """A random PCFG over the words w0 to w39, as text."""
    draw, names, rules = random.Random(seed), [f"N{i}" for i in range(symbols)], {}
    while len(rules) < binary:
        rules[draw.choice(names), f"{draw.choice(names)} {draw.choice(names)}"] = draw.uniform(0.001, 0.03)
    rules |= {
        (name, f"'w{word}'"): draw.uniform(0.01, 0.05)
        for name in names
        for word in draw.sample(range(40), 12)
    }
    rules |= {(names[i], names[i + 7]): 0.05 for i in range(10)}
    return (
        "%start N0\n"
        + "".join(f"{left} -> {right} [{weight}]\n" for (left, right), weight in rules.items())
        + extra
    )


def words(count):
    return [f"w{word}" for word in random.Random(0).choices(range(40), k=count)]


def treebank(length, path=GRAMMAR):
    """A WSJ grammar, a sentence of this length, and its published values."""
    tokens, row = next(found for found in wsj_sentences(length, path) if len(found[0]) == length)
    return Grammar.load(path), tokens, row


def cky_with(antecedent="", condition="", declaration=""):
    antecedents = f"binary(A, B, C), span(B, I, J), span(C, J, K){antecedent}"
    rule = f"rule combine: {antecedents} --- {condition} span(A, I, K) builds A"
    return Spec.from_string(f"include cky\n{declaration}\n{rule}")
