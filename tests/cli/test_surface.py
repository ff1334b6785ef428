"""What scripts depend on. To add to these tables is free, and to take from them breaks users."""

import shlex
from importlib import import_module
from importlib.metadata import version

import pytest

from deductive.cli.app import COMMANDS, build
from tests.cli.fixtures import EXAMPLES, FLIES, saved

LIMITS = "--backend --format --max-items --timeout --jobs"
FLAGS = {
    "parse": f"grammar sentences {LIMITS} --input --lattice --tagged --keep-blank --spec --start --semiring --plugin "
    "--facts --agenda --first --schedule --force --no-prune --trees --sample --seed --posteriors --min-posterior "
    "--heads --stats --decode --beam --beam-size --coarse --threshold "
    "--trace --draw --raw --cluster --output -o --resume",
    "specs": "--format",
    "check": "spec --emit --grammar --length --format --plugin --start",
    "test": "grammar suite --spec --start --backend --plugin --format --max-items --timeout",
    "generate": "grammar -n --seed --all --max-length --start --backend --format",
    "weigh": "grammar trees --input --start --format",
    "run": f"spec sentences {LIMITS} --facts --input --keep-blank --semiring --plugin --agenda --first "
    "--schedule --trees --decode --beam --beam-size --coarse --threshold "
    "--stats --trace --raw --draw",
    "prefix": f"grammar sentences {LIMITS} --input --keep-blank --next --entropy --start --cluster "
    "--output -o --resume",
    "replay": "spec treebanks --facts --plugin --format --max-items --timeout --jobs --cluster --output -o --resume",
    "convert": "grammar --to --preserve --factor --output -o",
    "induce": "treebanks --parent --markov --smoothing --rare --lexicalized --heads --skip-bad --output -o "
    "--latent --grammars --seed --jobs --resume --discontinuous --no-parent",
    "train": f"grammar {LIMITS} --input --trees --iterations --spec --plugin --cluster --output -o --resume",
    "eval": "gold predicted --params --unlabelled --unlabeled --format",
    "compare": "grammar sentences --input --tagged --keep-blank --spec --start --semiring --backend --plugin "
    "--format --html --max-items --timeout --jobs --cluster --gold --params --with --by-rule --figures "
    "--output -o --resume",
    "verify": "spec --seed --grammars --semiring --prefix --backend --plugin --format",
    "explain": "grammar sentences --input --tagged --item --html --spec --start --semiring --backend --plugin "
    "--facts --agenda --first --beam --beam-size --coarse --threshold --force --max-items --timeout --format --raw",
}
GRAMMAR_FLAGS = ["--lexicon", "--normalize"]
PARSED = "sentence value log_value exact unknown_words trees seconds"
SCORES = "precision recall f1 exact_match tagging sentences unparsed"
GOLD = EXAMPLES / "harbour-test.mrg"


def test_the_commands_and_their_flags():
    commands = build().commands
    found = {
        name: {flag for each in command.params for flag in each.opts} for name, command in commands.items()
    }
    assert found == {
        name: {*flags.split(), *GRAMMAR_FLAGS * (flags.startswith("grammar") or name == "check")}
        | ({"--encoding"} if name != "specs" else set())
        for name, flags in FLAGS.items()
    }


@pytest.mark.parametrize(
    ("arguments", "fields"),
    [
        (["parse", FLIES, "time flies"], PARSED),
        (
            ["parse", FLIES, "time flies", "--stats", "--posteriors"],
            f"{PARSED} items inferences popped schedule reason posteriors",
        ),
        (["parse", FLIES, "time flies", "--max-items", 1], f"{PARSED} error"),
        (["run", EXAMPLES / "hmm.rules", "--facts", EXAMPLES / "hmm.facts"], f"{PARSED} goals"),
        (["prefix", FLIES, "time"], "sentence log_prefix surprisal unknown_words"),
        (["specs"], "spec summary requires path"),
        (
            ["check", "cky"],
            "spec time folded_time space rules growing estimates requires schedule schedules sweep "
            "either_direction no_sweep no_loops",
        ),
        (["train", FLIES, "--input", "s.txt", "-o", "t.pcfg"], "round log_likelihood sentences left_out"),
        (["eval", GOLD, GOLD], f"{SCORES} up_to_40"),
    ],
)
def test_the_fields_of_json(cli, arguments, fields):
    saved("s.txt", "time flies")
    assert list(cli(*arguments, "--format", "json").records[0]) == fields.split()


def test_version(cli):
    assert cli("--version") == (0, f"deductive {version('deductive')}\n", "")


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_that_the_command_accepts(cli, name):
    run = cli(name, "--help")
    assert run.status == 0 and f"  {name} " in cli("--help").out
    command = build([name]).commands[name]
    for line in import_module(f"deductive.cli.{name}").EXAMPLES:
        assert f"deductive {line}" in run.out
        command.make_context(name, shlex.split(line)[1:])


def test_the_shell_completes_commands_and_names(cli, monkeypatch):
    monkeypatch.setenv("_DEDUCTIVE_COMPLETE", "bash_complete")
    for typed, offered in (
        ("pre", "prefix"),
        ("parse g --sem", "--semiring"),
        ("parse g --spec shi", "shift-reduce"),
    ):
        monkeypatch.setenv("COMP_WORDS", f"deductive {typed}")
        monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
        assert cli().out == f"plain,{offered}\n"


def test_completion_is_installed_once(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("SHELL", "/bin/bash")
    saved(".bashrc", "alias l=ls")
    assert cli("--install-completion").status == cli("--install-completion").status == 0
    script = tmp_path / ".bash_completions" / "deductive.sh"
    assert (tmp_path / ".bashrc").read_text() == f"alias l=ls\nsource '{script}'\n"
    assert script.read_text() == cli("--show-completion").out
    monkeypatch.setenv("SHELL", "/bin/csh")
    run = cli("--install-completion")
    assert run.status == 2 and "bash, zsh, fish" in run.err
