"""What only a real process shows: pipes, signals, terminals, locales and full disks."""

import json
import os
import pty
import resource
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import PIPE

import pytest

from tests.cli.fixtures import CATALAN, CATS, saved

COMMAND = sys.executable, "-m", "deductive"
PATIENCE = 120


@pytest.fixture(autouse=True)
def scratch(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)


@contextmanager
def started(*arguments, **options):
    """In a group of its own, which is what a terminal sends Ctrl-C to."""
    options = {"stdin": PIPE, "stdout": PIPE, "stderr": PIPE, "start_new_session": True} | options
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def finished(*arguments, **options):
    with started(*arguments, **options) as process:
        out, err = process.communicate(timeout=PATIENCE)
    return process.returncode, out, err


def ask(process, line):
    process.stdin.write(line.encode() + b"\n")
    process.stdin.flush()
    assert select.select([process.stdout], [], [], PATIENCE)[0]
    return process.stdout.readline()


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_line_is_answered_at_once_and_ctrl_c_stops_native_code(jobs):
    flags = "--format", "bracket", "--backend", "native", "--semiring", "viterbi", "--jobs", jobs
    with started("parse", CATALAN, *flags) as process:
        assert ask(process, "x") == b"(X x)\n"
        assert ask(process, "x " * 80).count(b"x") == 80
        process.stdin.write(b"x " * 5000 + b"\n")
        process.stdin.flush()
        time.sleep(0.5)
        os.killpg(process.pid, signal.SIGINT)
        # The pipes close only when every worker has gone too.
        assert process.communicate(timeout=15) == (b"", b"error: interrupted\n")
        assert process.returncode == 130


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_closed_pipe_ends_the_run_in_silence(jobs):
    with started("parse", CATS, "--input", saved("s.txt", "cats bite\n" * 50_000), "--jobs", jobs) as process:
        assert process.stdout.readline() == b"cats bite\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait(PATIENCE)) == (b"", 0)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output_is_one_message():
    with open("/dev/full", "w") as full:
        status, _, err = finished("parse", CATS, "cats bite", stdout=full)
    assert (status, err) == (2, b"error: cannot write to standard output: no space left on device\n")


def test_a_run_goes_on_after_a_full_disk_and_a_kill(cli):
    lines = [f"cats{' that bite' * (n % 5)} scratch" for n in range(1500)]
    flags = "parse", CATS, "--input", saved("s.txt", "\n".join(lines)), "--format", "json", "-o", "out"
    flags += "--backend", "python", "--resume"
    status, _, err = finished(
        *flags, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
    )
    assert status == 2 and b"--resume" in err and b"Traceback" not in err

    with started(*flags, "--jobs", 2) as process:
        while Path("out").stat().st_size < 10_000 and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(signal.SIGSTOP)
        rival = cli(*flags)
        process.kill()
        process.communicate(timeout=15)
    assert "another run is writing" in rival.err

    assert "resuming after" in cli(*flags).err
    assert [json.loads(line)["sentence"] for line in Path("out").read_text().splitlines()] == lines


def test_output_is_utf8_in_any_locale_and_a_small_parse_loads_nothing_heavy():
    ascii_only = {
        "LC_ALL": "C",
        "PYTHONCOERCECLOCALE": "0",
        "PYTHONUTF8": "0",
        "PYTHONPROFILEIMPORTTIME": "1",
    }
    Path("g.cfg").write_bytes("S -> 'café' 'noir'".encode())
    status, out, err = finished("parse", "g.cfg", "cafe\u0301 noir", env=os.environ | ascii_only)
    assert status == 0 and "café noir\ncounting: 1" in out.decode() and "┴" in out.decode()
    imported = {line.rpartition("|")[2].strip() for line in err.decode().splitlines()}
    assert "deductive.parsing.parser" in imported
    assert not imported & {"numpy", "rich.console", "jinja2", "nltk", "distributed", "multiprocessing"}


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_shows_progress_and_obeys_no_color(no_color):
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": no_color}
    lines = saved("s.txt", "x " * 400 + "\nx\n")
    screen, terminal = pty.openpty()
    flags = "--input", lines, "--timeout", 0.3, "--backend", "python", "-o", "out"
    finished("parse", CATALAN, *flags, stderr=terminal, env=environment)
    os.close(terminal)
    shown = b""
    with suppress(OSError), open(screen, "rb", 0) as reader:
        while chunk := reader.read(4096):
            shown += chunk
    assert b"1/2" in shown and b"error:" in shown
    assert (b"\x1b[3" in shown) == (not no_color)


@pytest.mark.parametrize("arguments", [["parse", "--trace"], ["explain"]])
def test_a_shipped_spec_is_shown_without_lark(arguments):
    code = "import sys, deductive.cli; deductive.cli.main(sys.argv[1:]); print(*sys.modules)"
    for _ in "cold", "warm":
        command = [sys.executable, "-c", code, *arguments, CATS, "cats bite"]
        done = subprocess.run(command, capture_output=True, text=True)
    assert "NP [0,1]" in done.stdout and "lark" not in done.stdout.split()


def test_the_trace_of_a_plain_grammar_loads_neither_features_nor_html():
    code = "import sys, deductive.cli; deductive.cli.main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, "parse", "--trace", CATS, "cats bite"]
    done = subprocess.run(command, capture_output=True, text=True)
    heavy = {"html", "deductive.features.structure", "deductive.trees.export"}
    assert "NP [0,1]" in done.stdout and heavy.isdisjoint(done.stdout.split())


def test_a_small_parse_loads_only_what_it_needs():
    code = "import sys, deductive.cli; deductive.cli.main(sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code, "parse", CATS, "cats bite"], capture_output=True, text=True
    )
    heavy = {
        "numpy",
        "rich.console",
        "jinja2",
        "pygments",
        "html",
        "deductive.trees.export",
        "deductive.learning",
    }
    assert "counting: 1" in done.stdout and heavy.isdisjoint(done.stdout.split())
