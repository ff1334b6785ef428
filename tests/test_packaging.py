"""The package works when it is installed, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

EXAMPLES = ROOT / "docs" / "examples"
COMMANDS = [
    (["specs"], "left-corner"),
    (["check", "earley", "--emit", "c"], "chart_conclude"),
    (["parse", "seals.cfg", "seals hunt fish", "--backend", "native", "--format", "bracket"], "(V hunt)"),
    (["parse", "agreement.fcfg", "x"], "x"),
    (["run", "hmm.rules", "--facts", "hmm.facts", "--backend", "python"], "viterbi"),
    (["prefix", "lighthouse.pcfg", "the", "--backend", "python", "--format", "json"], "surprisal"),
    (["convert", "lighthouse.pcfg", "--to", "cnf", "-o", "cnf.pcfg"], ""),
    (["induce", "harbour.mrg", "--lexicalized", "-o", "harbour.lpcfg"], ""),
    (["train", "seals.cfg", "--input", "seals.txt", "--iterations", "1", "-o", "trained.pcfg"], ""),
    (["eval", "harbour.mrg", "harbour.mrg"], "100"),
    (
        ["compare", "seals.cfg", "seals swim", "--spec", "cky", "--spec", "earley", "--backend", "python"],
        "earley",
    ),
    (["explain", "seals.cfg", "seals with", "--html", "page.html", "--backend", "python"], "with"),
    (["generate", "seals.cfg", "-n", "1", "--format", "json"], "sentence"),
    (["test", "seals.cfg", "seals.txt"], "6 passed"),
    (["weigh", "seals.cfg", "(N seals)", "--start", "N"], "seals"),
    (["replay", "shift-reduce", "harbour.mrg", "--format", "csv"], "depth"),
    (["verify", "first-try.rules"], "->"),
]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def checkout(tmp_path):
    left_out = shutil.ignore_patterns(".*", "__pycache__", "dist", "tests")
    return shutil.copytree(ROOT, tmp_path / "checkout", ignore=left_out)


def built(checkout, kind):
    run(sys.executable, "-m", "build", "--no-isolation", f"--{kind}", checkout)
    return next((checkout / "dist").iterdir())


def git_url(checkout):
    if not shutil.which("git"):
        pytest.skip("no git (install it)")
    author = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for arguments in (["init"], ["add", "."], [*author, "commit", "-m", "Test"]):
        run("git", *arguments, cwd=checkout)
    return f"git+{checkout.as_uri()}"


@pytest.mark.slow(keep=1)
@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_an_installed_package_runs_every_command(source, checkout, tmp_path):
    target, work = tmp_path / "installed", shutil.copytree(EXAMPLES, tmp_path / "work")
    package = git_url(checkout) if source == "git" else built(checkout, source)
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        target,
        package,
    )
    shutil.rmtree(checkout)
    options = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(target)}}
    assert str(target) in run(sys.executable, "-c", "import deductive; print(deductive.__file__)", **options)
    assert (target / "deductive" / "py.typed").exists()
    listed = re.findall(r"^  (\w+)  ", run(target / "bin" / "deductive", "--help", **options), flags=re.M)
    assert set(listed) == {arguments[0] for arguments, _ in COMMANDS}
    for arguments, expected in COMMANDS[: 3 if source == "git" else None]:
        done = subprocess.run(
            [target / "bin" / "deductive", *arguments], capture_output=True, text=True, **options
        )
        # The spec that is verified has a fault.
        assert done.returncode == (arguments[0] == "verify") and expected in done.stdout, (
            arguments,
            done.stderr,
        )


@pytest.mark.slow
def test_the_first_command_of_the_readme_sets_itself_up_and_parses(checkout):
    readme = (ROOT / "README.md").read_text()
    command, output = re.search(r"```sh\n(.*?)```\s*```text\n(.*?)```", readme, flags=re.S).groups()
    assert run("bash", "-c", command, cwd=checkout).strip() == output.strip()
