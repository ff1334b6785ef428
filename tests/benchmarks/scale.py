"""Whole corpora through the command line: `python -m tests.benchmarks.scale [COPIES]`, on two idle cores.

Times are by the wall clock, from the shell to the last line, so they include starting and loading.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from tests.corpus.local_cluster import local_cluster
from tests.support import CASES, DATA

WSJ = DATA / "wsj"


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


# A child's peak is never reported as less than its parent's size, so a very small process starts it.
METER = """
import os, sys
quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
_, status, usage = os.wait4(os.posix_spawn(sys.executable, sys.argv[1:], os.environ, file_actions=quiet), 0)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def measured(*arguments):
    """Run Python. The memory is that of the largest process."""
    began = time.monotonic()
    said = subprocess.check_output([sys.executable, "-S", "-c", METER, sys.executable, *map(str, arguments)])
    return Cost(time.monotonic() - began, *map(float, said.split()))


def parse(grammar, sentences, output, *flags):
    return measured(
        "-m", "deductive", "parse", grammar, "--input", sentences, "--format", "json", "-o", output, *flags
    )


def answers(path):
    return [json.loads(line) | {"seconds": 0} for line in path.read_text().splitlines()]


def start_up():
    small = "-m", "deductive", "parse", CASES / "cats.cfg", "cats scratch people"
    pairs = [(measured(*small), measured("-c", "import nltk")) for _ in range(7)]
    ours, theirs = (min(cost.cpu_seconds for cost in costs) for costs in zip(*pairs, strict=True))
    print(f"a small parse: {ours:.2f} s of CPU, {ours / theirs:.2f} of `import nltk`")


def speed(folder, copies):
    corpus, grammar = folder / "wsj.txt", WSJ / "binarized.pcfg"
    corpus.write_text((WSJ / "sentences.txt").read_text() * copies)
    parse(grammar, WSJ / "sentences.txt", folder / "warm.jsonl")
    one = parse(grammar, corpus, folder / "one.jsonl")
    expected = answers(folder / "one.jsonl")
    print(f"one job: {len(expected):,} WSJ sentences in {one.seconds:.1f} s ({one.cpu_seconds:.1f} s of CPU)")

    def beside(name, *flags):
        cost = parse(grammar, corpus, folder / "other.jsonl", *flags)
        assert answers(folder / "other.jsonl") == expected
        ratio = f"{one.seconds / cost.seconds:.2f} times as fast"
        print(f"{name}: {cost.seconds:.1f} s ({cost.cpu_seconds:.1f} s of CPU here), {ratio}, same results")

    beside("--jobs 2", "--jobs", 2)
    with local_cluster(folder) as cluster:
        beside("two Dask workers", "--cluster", cluster.address)


def memory(folder):
    """No sentence comes twice, and each tenth has a word of its own that the grammar lacks."""
    words = ["time", "flies", "like", "an", "arrow"]

    def sentence(number):
        digits = [words[number // 5**place % 5] for place in range(8)]
        return " ".join(digits + [f"w{number}"] * (number % 10 == 0))

    for jobs in (1, 2):
        peaks = []
        for count in (10_000, 100_000):
            (folder / "short.txt").write_text("".join(sentence(number) + "\n" for number in range(count)))
            cost = parse(
                CASES / "time-flies.pcfg", folder / "short.txt", folder / "short.jsonl", "--jobs", jobs
            )
            peaks.append(f"{cost.megabytes:.0f} MB for {count:,} ({cost.cpu_seconds:.0f} s of CPU)")
        print(f"short sentences, --jobs {jobs}: {', '.join(peaks)}")


if __name__ == "__main__":
    start_up()
    with tempfile.TemporaryDirectory() as scratch:
        memory(Path(scratch))
        speed(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 40)
