"""On a real scheduler, whose workers the tests use up in turn."""

import os
import socket
import sys
from pathlib import Path

import pytest

from deductive import Grammar, LimitError, Parser
from tests.cli.fixtures import CATALAN, CATS, FLIES, saved, timeless, watched
from tests.corpus.local_cluster import local_cluster

pytest.importorskip("distributed")

COUNTING_LOADS = """
import os
with open({folder!r} + "/loads", "a") as log:
    print(os.getpid(), file=log)
"""


@pytest.mark.slow
def test_a_cluster_does_the_same_work_and_outlives_its_workers(cli, tmp_path):
    with local_cluster(tmp_path, workers=3) as cluster:
        there = "--cluster", cluster.address

        # The work, grammar and all, is unpickled when the plugins are run.
        lines = saved("s.txt", "".join(f"time flies{' like an arrow' * (n % 6)}\n" for n in range(400)))
        flags = "parse", FLIES, "--input", lines, "--format", "json"
        plugin = saved("count.py", COUNTING_LOADS.format(folder=str(tmp_path)))
        assert timeless(cli(*flags, *there, "--plugin", plugin).records) == timeless(cli(*flags).records)
        loads = list(map(int, Path("loads").read_text().split()))
        assert len(loads) == len(set(loads)) > 2
        assert set(loads) <= {os.getpid(), *(worker.pid for worker in cluster.workers)}

        flags = (
            "train",
            FLIES,
            "--input",
            saved("few.txt", "time flies like an arrow\n" * 40),
            "--iterations",
            2,
        )
        # With a limit, each round parses its sentences again, and the workers do that.
        for limit in (), ("--timeout", 600):
            here = cli(*flags, *limit, "-o", "b.pcfg")
            assert cli(*flags, *limit, *there, "-o", "a.pcfg").out == here.out
            assert Path("a.pcfg").read_text() == Path("b.pcfg").read_text()

        flags = "compare", FLIES, "--input", "few.txt", "--with", "", "--with", "--first", "--format", "json"
        assert timeless(cli(*flags, *there).records) == timeless(cli(*flags).records)

        # One worker is killed in mid-run.
        sentences = ["cats bite", "cats scratch people"] * 100 + ["people bite"] + ["cats scratch"] * 200
        run = cli("parse", CATS, *sentences, *watched(), *there, "--format", "json")
        assert sum(worker.poll() is not None for worker in cluster.workers) == 1
        assert (run.status, run.err) == (0, "")
        assert [(r["sentence"], r["value"]) for r in run.records] == [(sentence, 1) for sentence in sentences]

        results = Parser(None, Grammar.load(CATALAN)).parse_many(["x x x"] * 100_000, cluster=cluster.address)
        assert next(results).value == 2
        cluster.scheduler.kill()
        with pytest.raises(LimitError, match="lost the Dask scheduler"):
            list(results)


def test_an_address_with_no_scheduler_is_bad_input(cli, monkeypatch):
    monkeypatch.setattr("deductive.corpus.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        run = cli("parse", CATS, "cats bite", "--cluster", f"tcp://127.0.0.1:{unheard.getsockname()[1]}")
    assert run.status == 2 and "cannot reach a Dask scheduler" in run.err


def test_the_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "deductive.corpus.cluster", None)
    assert ".[dask]" in cli("parse", CATS, "cats bite", "--cluster", "tcp://127.0.0.1:1").err
