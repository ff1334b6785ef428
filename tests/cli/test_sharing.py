"""No output that is meant for others holds a path of the user's machine."""

import gzip
import shutil
from pathlib import Path

import pytest

from deductive import Grammar, Lattice, Parser, Spec, workbench
from deductive.basics.text import public_name
from tests.cli.fixtures import EXAMPLES
from tests.support import ROOT

FOLDER = "confidential"
FILES = {
    "g.pcfg": "S -> N V [1]\nN -> 'cats' [0.5] | N N [0.5]\nV -> 'bite' [1]\n",
    "faulty.cfg": "S -> A B\nA -> 'a'\nC -> 'c'\n",
    "growing.fcfg": "A[n=[s=?x]] -> A[n=?x]\nA[n=z] -> 'a'\n",
    "s.txt": "cats bite\n",
    "suite.txt": "bite cats\n",
    "t.mrg": "(S (N cats) (V bite))\n",
    "l.txt": "0 1 cats\n1 2 bite\n",
    "cky.rules": "include earley\n",
    "wrong.rules": "include cky\ngoal span(_, 0, 1)\n",
    "hooks.py": "",
}
COMMANDS = [
    *(
        f"parse @g.pcfg {source} --spec @cky.rules --stats --format {format}"
        for source in ("--input @s.txt", "--lattice @l.txt")
        for format in (
            "text",
            "json",
            "conllu",
            "chart",
            "latex",
            "svg",
            "latex --draw chart",
            "svg --draw arcs",
        )
    ),
    "parse @g.pcfg --lattice @l.txt --max-items 1 --format json",
    "parse @g.pcfg --input @s.txt --format json -o out.gz",
    "parse @agreement.fcfg these_fish_swims",
    "parse @growing.fcfg a --format json",
    "explain @agreement.fcfg these_fish_swims --html page.html",
    "explain @agreement.fcfg these_fish_swims --format json",
    "explain @g.pcfg --input @s.txt --spec @wrong.rules --html page.html",
    "explain @g.pcfg --input @s.txt --spec @wrong.rules --item span(S,0,2) --format json",
    "explain @hmm.rules --facts @hmm.facts fish --html page.html",
    "run @hmm.rules --facts @hmm.facts fish --format json",
    "compare @agreement.fcfg these_fish_swims --html page.html",
    *(
        f"compare @g.pcfg --input @s.txt --spec cky --spec @cky.rules --html page.html --format {format}"
        for format in ("text", "json", "csv")
    ),
    "compare @g.pcfg --gold @t.mrg --with --spec_@cky.rules --with --grammar=@g.pcfg -o out.txt --html page.html",
    *(
        f"check @cky.rules {flags}"
        for flags in ("--format json", "--emit c", "--emit python", "--emit latex")
    ),
    "check @eisner.rules --emit c",
    "check @faulty.cfg --format json",
    "test @agreement.fcfg @suite.txt --format json",
    "weigh @g.pcfg --input @t.mrg --format json",
    "generate @g.pcfg --format json",
    "prefix @g.pcfg --input @s.txt --format json",
    "verify @wrong.rules --plugin @hooks.py --format json",
    "eval @t.mrg @t.mrg --format json",
    "convert @agreement.fcfg",
    "convert @g.pcfg --to cnf -o out.pcfg.gz",
    "induce @t.mrg -o out.pcfg",
    "induce @t.mrg --lexicalized -o out.lpcfg",
    "train @g.pcfg --input @s.txt --iterations 1 -o out.pcfg",
]


@pytest.fixture
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("home") / FOLDER
    shutil.copytree(EXAMPLES, made)
    for name, text in FILES.items():
        (made / name).write_text(text)
    return made


def assert_private(text):
    assert (
        text
        and FOLDER not in text
        and str(ROOT / "deductive") not in text
        and str(ROOT / "specs") not in text
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_writes_no_path(cli, folder, command):
    run = cli(*(word.replace("_", " ").replace("@", f"{folder}/") for word in command.split()))
    assert run.status in (0, 1), run.err
    written = (
        gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        for path in Path().iterdir()
    )
    assert_private(run.out + b"".join(written).decode())


def test_a_clash_is_still_placed_in_its_file(cli, folder):
    cli("explain", folder / "agreement.fcfg", "these fish swims", "--html", "page.html")
    assert "at agreement.fcfg:3:1" in Path("page.html").read_text()


def test_a_notebook_shows_no_path(folder):
    features, plain = (Grammar.load(folder / name) for name in ("agreement.fcfg", "g.pcfg"))
    parser = Parser(folder / "cky.rules", plain)
    shown = [
        Parser(None, features).parse("these fish swims"),
        workbench.explain(Parser(None, features), "these fish swims"),
        parser.parse(Lattice.load(folder / "l.txt")),
        parser.parse("cats bite").derivation(),
        workbench.chart(parser, "cats bite"),
        workbench.compare(plain, ["cats bite"], ["cky", folder / "cky.rules"]),
        workbench.verify(folder / "wrong.rules"),
        Spec.load(folder / "cky.rules"),
    ]
    for value in shown:
        assert_private(value._repr_html_())


@pytest.mark.parametrize(
    ("path", "name"), [("v1/a.cfg", "v1/a.cfg"), ("/home/me/a.cfg", "a.cfg"), ("../../me/a.cfg", "a.cfg")]
)
def test_only_a_path_below_the_working_folder_is_public(path, name):
    assert public_name(path) == name
