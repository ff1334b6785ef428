import shlex
from pathlib import Path

from deductive.language.shipped import SHIPPED

QUICK = "--grammars", "10", "--backend", "python"


def faulty(path="my spec.rules"):
    Path(path).write_text(
        (SHIPPED / "earley.rules").read_text().replace("goal span(S, 0, N)", "goal span(S, 0, _)")
    )
    return path


def test_a_right_spec_passes(cli):
    run = cli("verify", "cky", *QUICK)
    assert (run.status, run.err) == (0, "")
    assert run.out.startswith("cky: ok on ")
    assert cli("verify", "cky", *QUICK, "--format", "json").records[0]["ok"] is True


def test_a_fault_gives_status_one_and_the_fields_of_the_contract(cli):
    run = cli("verify", faulty(), *QUICK, "--format", "json")
    (record,) = run.records
    assert run.status == 1
    fields = [record[name] for name in ("ok", "fault", "grammar", "sentence", "expected", "got")]
    assert fields == [False, "accepts too much", "S -> 'a'\n", "a a", False, True]


def test_the_counterexample_can_be_pasted(cli):
    heading, *grammar, end, command = cli("verify", faulty(), *QUICK).out.split("\n\n")[1].split("\n")
    assert heading.endswith(f"<<'{end}'")
    Path(heading.split()[2]).write_text("\n".join(grammar))
    arguments = [*shlex.split(command)[1:], "--format", "json", "--backend", "python"]
    assert cli(*arguments).records[0]["value"] is True
    assert cli(*arguments, "--spec", "earley").records[0]["value"] is False


def test_a_spec_with_a_mistake_in_its_text_is_bad_input(cli):
    Path("bad.rules").write_text("include cky\ngoal spam(S, 0, N)")
    run = cli("verify", "bad.rules")
    assert (run.status, run.out) == (2, "")
    assert "bad.rules:2:6" in run.err


def test_a_plugin_supplies_an_input_and_is_named_in_the_counterexample(cli):
    Path("widest.py").write_text(
        "from deductive import hook\n@hook('+', weighted=True)\ndef widest(n): return 1 if n < 2 else None"
    )
    spec = """include cky  input widest(N: int) given N
        rule combine: binary(A, B, C), span(B, I, J), span(C, J, K), widest(%s) --- span(A, I, K) builds A"""
    flags = "widest.rules", "--plugin", "widest.py", "--backend", "python", "--grammars", "30"
    Path("widest.rules").write_text(spec % "min(J - I, 1)")
    assert cli("verify", *flags).status == 0
    Path("widest.rules").write_text(spec % "max(J - I, K - J)")
    run = cli("verify", *flags)
    assert "misses a parse" in run.out and "--semiring boolean --plugin widest.py\n" in run.out
