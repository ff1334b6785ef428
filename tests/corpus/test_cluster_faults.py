"""What goes wrong on a real cluster, under Dask's default settings."""

import signal
import subprocess
import sys
import time
from concurrent.futures import CancelledError
from itertools import chain, count, takewhile

import pytest

from deductive import DeductiveWarning, InputError, LimitError
from deductive.corpus.ordered import ordered_map
from tests.corpus.local_cluster import local_cluster
from tests.corpus.unruly import MEMORY_LIMIT, Unruly
from tests.support import CASES

distributed = pytest.importorskip("distributed")


@pytest.fixture(autouse=True)
def hasty(monkeypatch):
    monkeypatch.setattr("deductive.corpus.cluster.CENSUS_SECONDS", 0.1)


@pytest.fixture(scope="module")
def lone_worker(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("cluster"), workers=1, nanny=True) as cluster:
        yield cluster.address


def answers(items, folder, address):
    return list(ordered_map(Unruly(folder), items, lambda item, error: "crashed", cluster=address))


@pytest.mark.filterwarnings("ignore:.*has no workers")
def test_an_item_that_kills_its_worker_costs_few_workers_and_no_neighbour(lone_worker, tmp_path):
    items = [*range(60), "kill", *range(20)]
    assert answers(items, tmp_path, lone_worker) == [*range(60), "crashed", *range(20)]
    assert len(list(tmp_path.glob("killed-*"))) <= 3


def test_a_run_that_is_killed_leaves_nothing_on_the_cluster(lone_worker):
    command = sys.executable, "-m", "deductive", "parse", CASES / "cats.cfg", "--cluster", lone_worker
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with distributed.Client(lone_worker, set_as_default=False) as client:
        client.wait_for_workers(1)

        def left():
            places = client.run(lambda dask_worker: list(dask_worker.plugins)).values()
            names = client.run_on_scheduler(lambda dask_scheduler: [*dask_scheduler.plugins])
            return {
                (n, name) for n, held in enumerate([names, *places]) for name in held if "deductive" in name
            }

        others = left()
        with subprocess.Popen([*command, "--backend", "python"], **pipes) as process:
            process.stdin.write(b"cats bite\n")
            process.stdin.flush()
            assert process.stdout.readline() == b"cats bite\n" and len(left() - others) == 2
            process.send_signal(signal.SIGKILL)
        deadline = time.monotonic() + 60
        while left():
            assert time.monotonic() < deadline
            time.sleep(0.05)


def test_a_failure_is_blamed_on_versions_that_differ(lone_worker, tmp_path, monkeypatch):
    def dropped(*_, **__):
        raise CancelledError

    versions = distributed.versions.get_versions()
    versions["packages"]["distributed"] = "2024.1.0"
    monkeypatch.setattr(distributed.versions, "get_versions", lambda packages=None: versions)
    monkeypatch.setattr(distributed.Client, "submit", dropped)
    with (
        pytest.warns(distributed.versions.VersionMismatchWarning),
        pytest.raises(InputError, match=rf"distributed is 2024\.1\.0 here, and {distributed.__version__} on"),
    ):
        answers([1], tmp_path, lone_worker)


def test_a_scheduler_too_old_to_greet_is_not_called_unreachable(lone_worker, tmp_path, monkeypatch):
    async def refused(_, **__):
        raise TypeError("identity() got an unexpected keyword argument")

    monkeypatch.setattr(distributed.Client, "_ensure_connected", refused)
    with pytest.raises(InputError, match=r"(?s)does not understand version .*same versions"):
        answers([1], tmp_path, lone_worker)


@pytest.mark.slow
def test_a_paused_worker_is_freed_or_relieved_and_with_none_left_the_run_ends(tmp_path, monkeypatch):
    def until_warned(first, caught):
        yield first
        yield from takewhile(lambda _: not caught.list and time.monotonic() < deadline, count())

    deadline = time.monotonic() + 200
    with local_cluster(tmp_path, flags=["--memory-limit", str(MEMORY_LIMIT)]) as cluster:
        # One worker is paused for good, with batches in hand. The other goes on once the run's memory is freed.
        for first in "leak", "hoard":
            with pytest.warns(
                DeductiveWarning, match="paused a worker .* of its 500.*--memory-limit"
            ) as caught:
                found = answers(until_warned(first, caught), tmp_path, cluster.address)
            assert found == [first, *range(len(found) - 1)]
        monkeypatch.setattr("deductive.corpus.cluster.PAUSE_SECONDS", 2)
        with pytest.warns(DeductiveWarning), pytest.raises(LimitError, match="paused every worker"):
            answers(
                chain(["leak"], takewhile(lambda _: time.monotonic() < deadline, count())),
                tmp_path,
                cluster.address,
            )
