import os
import signal
import subprocess
import sys

import pytest

from tests.support import ROOT

FILES = {
    "test_some.py": """
import _thread, time, pytest
from tests.support import needs_data

@needs_data
@pytest.mark.parametrize("n", range(2))
def test_counts(n): pass

@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("n", range(2))
def test_long(n): pass

def test_interrupt():
    with pytest.raises(KeyboardInterrupt):
        _thread.interrupt_main()
        time.sleep(1)
""",
    "test_whole_file.py": "import pytest\npytest.importorskip('absent_module')",
}


def run_in_background(folder, *paths, ci):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    flags = "-q", "-p", "tests.surroundings", "--continue-on-collection-errors"
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *flags, *paths],
        cwd=folder,
        env=os.environ | {"CI": ci, "DEDUCTIVE_DATA": "absent", "PYTHONPATH": str(ROOT)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
        capture_output=True,
        text=True,
    )
    return done.returncode, done.stdout.splitlines()


def test_one_line_says_what_was_skipped_and_how_to_get_it(tmp_path):
    status, (*_, skipped, counts) = run_in_background(tmp_path, ci="")
    assert status == pytest.ExitCode.OK and counts.startswith("2 passed, 4 skipped")
    assert skipped.startswith("Skipped: 2 for no corpora (set DEDUCTIVE_DATA")
    assert "; 1 for a missing package (pip install -e '.[test-all]')" in skipped
    assert "; 1 for being slow (pytest tests)" in skipped


def test_slow_tests_run_when_a_path_is_named(tmp_path):
    status, lines = run_in_background(tmp_path, "test_some.py", ci="")
    assert status == pytest.ExitCode.OK and lines[-1].startswith("3 passed, 2 skipped")


def test_in_ci_slow_tests_run_and_whatever_would_be_skipped_fails(tmp_path):
    status, lines = run_in_background(tmp_path, ci="true")
    assert status == pytest.ExitCode.TESTS_FAILED and lines[-1].startswith("3 passed, 3 errors")
    assert any(line.startswith("No test may be skipped in CI: no corpora") for line in lines)
