"""The compiler and the build cache, as a new process meets them."""

import os
import shutil
import subprocess
import sys

import pytest

from deductive import Grammar, Parser
from deductive.language import loading, shipped
from deductive.parsing import programs
from deductive.runtime.native import cache
from tests.support import ROOT

SCRIPT = """
import sys
from deductive import Grammar, InputError, Parser
try:
    for _ in range(2):
        parser = Parser("cky", Grammar.from_string("X -> X X | 'x'"), backend=sys.argv[1])
        answer = parser.parse("x x x x").value, parser.backend
    print(*answer)
except InputError as error:
    print("refused:", error)
"""


def start(folder, backend="auto", **environment):
    environment = {**os.environ, "DEDUCTIVE_CACHE": str(folder), "DEDUCTIVE_CFLAGS": "-O0", **environment}
    command = [sys.executable, "-W", "always", "-c", SCRIPT, backend]
    return subprocess.Popen(command, env=environment, cwd=ROOT, text=True, stdout=-1, stderr=-1)


def run(*arguments, **environment):
    """What was printed, and how many notices there were."""
    output, errors = start(*arguments, **environment).communicate()
    assert "Traceback" not in errors
    return output.strip(), errors.count("DeductiveWarning")


def test_parsers_share_a_shipped_specs_plan_until_a_spec_is_edited(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "specs", tmp_path / "specs")
    for module in programs, loading, shipped:
        monkeypatch.setattr(module, "SHIPPED", tmp_path / "specs")
    grammar, included = Grammar.from_string(":- S\na => S/S\nb => S", "ccg"), tmp_path / "specs/ccg-all.rules"
    included.touch()
    first, second = (Parser("ccg", grammar, backend="python") for _ in range(2))
    assert first._engine.session.plan is second._engine.session.plan and second.parse("a b").value == 1
    included.write_text(included.read_text().replace("goal span(C, _, _, 0, N)", "goal span(C, _, _, _, N)"))
    os.utime(included, ns=(0, 0))
    assert Parser("ccg", grammar, backend="python").parse("a b").value == 2


@pytest.mark.slow
def test_processes_that_start_together_share_one_private_cache_that_mends_itself(tmp_path):
    folder = tmp_path / "new" / "cache"
    assert [process.communicate() for process in [start(folder) for _ in range(3)]] == [
        ("5 native\n", "")
    ] * 3
    assert folder.stat().st_mode & 0o777 == 0o700
    assert all(path.suffix in (".so", ".syntax") for path in folder.iterdir())
    for path in folder.iterdir():
        path.write_bytes(path.read_bytes()[:1000])
    assert run(folder) == ("5 native", 0)
    built = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    assert len(built) == 3 and all(path.stat().st_size > 1000 for path in built)
    assert run(folder) == ("5 native", 0)
    assert built == {path: path.stat().st_mtime_ns for path in folder.iterdir()}


def test_a_cache_that_cannot_be_made_gets_one_notice(tmp_path):
    (tmp_path / "home").write_text("a file, where a folder should be")
    assert run(tmp_path / "home" / "cache") == ("5 native", 1)


def test_a_cache_that_others_can_write_to_is_not_used(tmp_path):
    tmp_path.chmod(0o777)
    assert run(tmp_path) == ("5 native", 1)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("compiler", "cause"), [("no-such-compiler", "no C compiler"), ("false", "failed")])
def test_without_a_working_compiler_auto_says_so_once_and_native_refuses(tmp_path, compiler, cause):
    assert run(tmp_path, CC=compiler) == ("5 python", 1)
    output, notices = run(tmp_path, "native", CC=compiler)
    assert output.startswith("refused:") and cause in output and not notices


def test_vector_code_is_kept_apart_for_each_processor(tmp_path, monkeypatch):
    monkeypatch.setenv("DEDUCTIVE_CACHE", str(tmp_path))
    for features in ("flags: avx512", "flags: sse2", None, "flags: sse2"):
        monkeypatch.setattr(cache, "cpu_features", lambda features=features: features)
        assert (
            cache.load_library(
                "long cells_extent(void *cells) { return 42; }", (), vectors=True
            ).cells_extent(None)
            == 42
        )
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.slow
def test_the_compiler_of_the_cc_extra_is_found_where_there_is_no_other(tmp_path):
    pytest.importorskip("ziglang")
    # At -O0 it would first build its own sanitizer, which takes half a minute.
    flags = "-O0 -fno-sanitize=undefined"
    assert run(tmp_path, "native", PATH=str(tmp_path), CC="", DEDUCTIVE_CFLAGS=flags) == ("5 native", 0)
