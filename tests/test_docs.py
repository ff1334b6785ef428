"""Every example in the README and the docs is run.

A `console` block has commands after `$ `, each followed by its standard output, in which `...` matches anything.
A `python` block is a doctest if it has `>>>`. A `rules` block is a whole spec. The blocks of a page share a folder
and a namespace. The README's `sh` blocks are run by test_packaging.py and by .ci/run.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from deductive.basics import hooks
from deductive.language.loading import read_program
from deductive.semirings import semiring
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_console(block):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "COLUMNS": "100", "NO_COLOR": "1"}
    for example in re.split(r"^\$ ", block, flags=re.M)[1:]:
        command, expected = re.match(r"((?:.*\\\n)*.*)\n((?s:.*))", example).groups()
        done = subprocess.run(["bash", "-c", command], capture_output=True, text=True, env=environment)
        assert "Traceback" not in done.stderr, done.stderr
        assert expected.strip() or done.returncode == 0, f"{command}\n{done.stderr}"
        want, got = (
            re.sub(r" +$", "", text, flags=re.M).strip("\n") + "\n" for text in (expected, done.stdout)
        )
        assert doctest.OutputChecker().check_output(want, got, doctest.ELLIPSIS), (
            f"{command}\n{got}{done.stderr}"
        )


def run_python(block, namespace, page):
    if ">>>" not in block:
        exec(block, namespace)
        return
    examples = doctest.DocTestParser().get_doctest(block, {}, page.name, str(page), 0)
    examples.globs = namespace
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples, clear_globs=False).failed


@pytest.mark.slow(keep=4)
@each_page
@pytest.mark.filterwarnings("ignore::deductive.DeductiveWarning")
def test_the_examples_do_what_the_page_says(page, tmp_path, monkeypatch):
    if "import torch" in page.read_text():
        pytest.importorskip("torch")
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    shutil.copytree(ROOT / "specs", tmp_path / "specs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(hooks, "_registry", dict(hooks._registry))
    monkeypatch.setattr(semiring, "_registry", dict(semiring._registry))
    namespace = {"__name__": "example"}
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), flags=re.M | re.S):
        if language == "console":
            run_console(block)
        elif language == "python":
            run_python(block, namespace, page)
        elif language == "rules":
            read_program(block)
        else:
            assert language == "text" or (language, page.name) in {
                ("sh", "README.md"),
                ("c", "architecture.md"),
            }, block


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        other = page.parent / target if target else page
        assert other.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", other.read_text(), flags=re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_readme_lists_every_page():
    assert all(f"docs/{page.name}" in PAGES[0].read_text() for page in PAGES[1:])
