"""`--encoding` on each command, `encoding=` on each loader, and outputs that would replace an input."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from deductive import Grammar, Lattice, Parser, Spec
from deductive.cli import main
from deductive.language.shipped import shipped_specs
from deductive.learning import read_treebank
from deductive.workbench import run_suite

SHIFT_JIS = b"S -> '\x81\x41' | '\x8d\x41'\n"
POLISH = {
    "g.pcfg": "S -> N V [1]\nN -> 'żółw' [1]\nV -> 'śpi' [1]\n",
    "s.txt": "żółw śpi\n",
    "t.mrg": "(S (N żółw) (V śpi))\n",
    "l.lattice": "0 1 żółw\n1 2 śpi\n",
    "f.facts": 'known("żółw").\n',
    "part.rules": "input known(W: symbol)\nitem found(W: symbol)\n"
    'axiom find: known(W) --- if W = "żółw"  found(W)\n',
    "whole.rules": "# Żółw\ninclude part\ngoal found(_)\n",
    "mine.rules": "# Żółw\ninclude cky\n",
}


@pytest.fixture
def polish(cli):
    for name, text in POLISH.items():
        Path(name).write_bytes(text.encode("cp1250"))
    Path("utf8.mrg").write_bytes(POLISH["t.mrg"].encode())


def test_two_words_in_shift_jis_stay_two(cli):
    Path("g.cfg").write_bytes(SHIFT_JIS)
    refused = cli("convert", "g.cfg")
    assert (refused.status, refused.out) == (2, "")
    assert "g.cfg:1:7" in refused.err and "--encoding" in refused.err
    named = cli("convert", "g.cfg", "--encoding", "shift_jis")
    assert Grammar.from_string(named.out) == Grammar.from_string("S -> '、' | '喉'")


def test_a_named_encoding(cli):
    Path("g.cfg").write_bytes(b"S -> '\xbf\xf3\xb3w' '\x9cpi'\n")
    run = cli("parse", "g.cfg", "żółw śpi", "--encoding", "cp1250", "--format", "json")
    assert (run.records[0]["value"], run.err) == (1, "")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "printed"),
    [
        ("parse g.pcfg --input s.txt --format bracket", "(S (N żółw) (V śpi))"),
        ("parse g.pcfg --input s.txt --format bracket --jobs 2 --spec earley", "(S (N żółw) (V śpi))"),
        ("parse g.pcfg --lattice l.lattice --format bracket", "(S (N żółw) (V śpi))"),
        ("check g.pcfg --format json", '"ok": true'),
        ("check whole.rules --emit latex", "żółw"),
        ("test g.pcfg s.txt", "1 passed"),
        ("generate g.pcfg --all", "żółw śpi"),
        ("weigh g.pcfg --input t.mrg", "żółw"),
        ("run whole.rules --facts f.facts", "żółw"),
        ("prefix g.pcfg --input s.txt", "żółw"),
        ("convert g.pcfg", "'żółw'"),
        ("induce t.mrg -o -", "'żółw'"),
        ("train g.pcfg --input s.txt --iterations 1 -o -", "'żółw'"),
        ("eval t.mrg utf8.mrg --format json", '"f1": 100.0'),
        ("compare g.pcfg --input s.txt --spec mine --spec cky --format csv", "żółw śpi"),
        ("verify mine.rules --grammars 1", "mine"),
        ("explain g.pcfg --input s.txt", "żółw"),
    ],
)
def test_each_command_reads_all_its_files_in_the_named_encoding(cli, polish, command, printed):
    run = cli(*command.split(), "--encoding", "cp1250", "--backend=python" * ("--spec" in command) or "--")
    assert run.status == 0 and printed in run.out and "1252" not in run.err


@pytest.mark.parametrize("encoding", ["cp1250", "utf-8", "utf-16"])
def test_standard_input_may_be_in_that_encoding_or_in_unicode(polish, encoding, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("żółw śpi\n".encode(encoding))))
    assert main(["parse", "g.pcfg", "--encoding", "cp1250", "--format", "bracket"]) == 0
    assert capsys.readouterr().out == POLISH["t.mrg"]


def test_an_argument_that_is_not_utf8_is_read_as_a_file_would_be(cli, polish):
    run = cli("weigh", "g.pcfg", os.fsdecode(POLISH["t.mrg"].encode("cp1250")), "--encoding", "cp1250")
    assert run.status == 0 and "żółw" in run.out
    run = cli("parse", "g.pcfg", os.fsdecode(b"\x81\x41"))
    assert run.status == 2 and "--encoding" in run.err


def test_the_encoding_ends_with_its_command(cli, polish):
    cli("convert", "g.pcfg", "--encoding", "cp1250")
    assert "Windows-1252" in cli("convert", "g.pcfg").err


def test_a_run_is_not_resumed_in_another_encoding(cli, polish):
    command = "parse", "g.pcfg", "--input", "s.txt", "-o", "out", "--encoding"
    cli(*command, "cp1250")
    assert "--encoding changed" in cli(*command, "latin2", "--resume").err


@pytest.mark.filterwarnings("error")
def test_each_loader_takes_an_encoding(polish):
    grammar = Grammar.load("g.pcfg", encoding="cp1250")
    assert grammar == Grammar.from_string(POLISH["g.pcfg"])
    assert [arc[2] for arc in Lattice.load("l.lattice", encoding="cp1250").arcs] == ["żółw", "śpi"]
    assert [tree.leaves() for tree in read_treebank("t.mrg", encoding="cp1250")] == [["żółw", "śpi"]]
    assert [outcome.passed for outcome in run_suite(grammar, "s.txt", encoding="cp1250")] == [True]
    assert Spec.load("whole.rules", encoding="cp1250").summary == "Żółw"
    assert Parser("whole.rules", facts="f.facts", encoding="cp1250", backend="python").parse().value == 1


@pytest.mark.parametrize("encoding", ["cp1250", "gbk", "gb18030", "shift_jis", "big5", "euc_kr", "utf-16"])
def test_no_named_encoding_changes_a_shipped_spec(encoding):
    for name in shipped_specs():
        assert Spec.load(name, encoding=encoding) == Spec.load(name)


def test_a_folder_does_not_lose_a_file_for_its_encoding(cli):
    Path("trees").mkdir()
    Path("trees/a.mrg").write_text("(S (N cat))")
    Path("trees/b.txt").write_bytes("(S (N 喉))".encode("shift_jis"))
    assert cli("induce", "trees", "-o", "-").status == 2
    assert "'喉'" in cli("induce", "trees", "-o", "-", "--encoding", "shift_jis").out


@pytest.mark.parametrize(
    "command",
    [
        "convert g.pcfg -o g.pcfg",
        "convert g.pcfg --to cnf -o link.pcfg",
        "train g.pcfg --input s.txt -o g.pcfg",
        "train g.pcfg --input s.txt --spec mine -o mine.rules",
        "parse g.pcfg a --spec mine -o mine.rules",
        "parse g.pcfg a --spec whole -o part.rules",
        "explain whole.rules --facts f.facts --html part.rules",
        "compare g.pcfg a --spec mine --html mine.rules",
    ],
)
def test_no_command_writes_over_a_file_that_it_reads(cli, polish, command):
    Path("link.pcfg").symlink_to("g.pcfg")
    run = cli(*command.split(), "--encoding", "cp1250")
    assert run.status == 2 and "would be lost" in run.err
    assert {name: Path(name).read_bytes().decode("cp1250") for name in POLISH} == POLISH


@pytest.mark.parametrize("flags", ["parse -o", "prefix -o", "explain --html", "compare --html"])
def test_no_command_writes_over_its_standard_input(polish, flags):
    with open("s.txt") as sentences:
        command = [sys.executable, "-m", "deductive", *flags.split(), "s.txt", "g.pcfg"]
        run = subprocess.run(command, stdin=sentences, capture_output=True, text=True)
    assert run.returncode == 2 and "would be lost" in run.stderr
    assert Path("s.txt").read_bytes().decode("cp1250") == POLISH["s.txt"]
