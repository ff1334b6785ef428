"""Derivations as text, as LaTeX and in brackets."""

from random import Random

from deductive import Grammar, Parser, Spec, Tree
from tests.ccg import brute_force
from tests.support import ROOT
from tests.workbench.tex import compile_tex, needs_tex

SEALS = Grammar.load(ROOT / "docs" / "examples" / "seals.ccg")


def derivation(sentence, tags=None, start="*", spec="ccg"):
    return Parser(spec, SEALS, start=start, backend="python").parse(sentence, tags).tree


def test_a_relative_clause_is_drawn_as_in_a_paper():
    picture = r"""
fish      that       seals      hunt
────  ────────────  ────────  ─────────
 N    (N\N)/(S/NP)   NP[pl]   (S\NP)/NP
                    ──────>T
                    S/(S\NP)
                    ─────────────────>B
                           S/NP
      ────────────────────────────────>
                     N\N
──────────────────────────────────────<
                   N"""
    assert derivation("fish that seals hunt", start="N").draw(80) == picture[1:]


def test_each_rule_has_its_sign():
    pairs = {
        ">": "S/N N",
        "<": r"N S\N",
        ">B": "S/N N/NP",
        "<B": r"N\NP S\N",
        ">Bx": r"S/N N\NP",
        "<Bx": r"N/NP S\N",
    }
    assert {sign: derivation("a b", tags.split()).rule for sign, tags in pairs.items()} == {
        sign: sign for sign in pairs
    }
    shifted = derivation("a b", ["(S/NP)/N", "NP"], "S/N")
    assert [node.rule for node in shifted.subtrees()] == ["<Bx", "", "<T", ""]


def test_a_users_rule_has_a_line_with_no_sign():
    spec = Spec.from_string(
        "include ccg rule bare: span('N', _, _, I, K) --- span('NP', 'NP', plain, I, K) builds 'NP'"
    )
    assert derivation("a", ["N"], "NP", spec).draw(80).split() == ["a", "──", "N", "──", "NP"]


def test_wide_letters_keep_the_columns_and_a_narrow_terminal_gets_a_tree():
    tree = derivation(["海豹", "\x1b"], ["NP", r"S\NP"])
    assert tree.draw(80).splitlines()[:3] == ["海豹  \\u001b", "────  ──────", " NP    S\\NP"]
    assert tree.draw(8) == Tree.from_string(str(tree)).draw(8)


def test_categories_stand_in_brackets_as_they_are_and_read_back():
    assert (
        str(derivation("seals hunt fish", start="S"))
        == r"(S (NP[pl] seals) (S\NP ((S\NP)/NP hunt) (NP[pl] fish)))"
    )
    for seed in range(100):
        entries, _ = brute_force.random_problem(Random(seed), ("", ".", ".,"), longest=14)
        for label in (brute_force.spelling(category) for weights in entries.values() for category in weights):
            for tree in (
                Tree(label, (Tree(label, ("a",)), Tree(label), "b")),
                Tree("", (Tree(label), Tree(label))),
            ):
                assert Tree.from_string(str(tree)) == tree


def test_brackets_that_only_look_like_categories_keep_their_meaning():
    assert Tree.from_string("((A/B) (C d))") == Tree("", (Tree("A/B"), Tree("C", ("d",))))
    assert Tree.from_string("(S/(NP a) b)") == Tree("S/", (Tree("NP", ("a",)), "b"))


def test_latex_has_a_column_for_each_word():
    lines = derivation("seals swim").to_latex().splitlines()
    assert lines[0] == r"\begin{tabular}{*{2}{c}}" and lines[1].startswith("{seals} & {swim}")
    assert r"\textit{NP[pl]} & \textit{S\textbackslash{}NP[pl]}" in lines[3]
    assert lines[4].startswith(r"\multicolumn{2}{c}{\hrulefill") and "<$" in lines[4]


@needs_tex
def test_tex_compiles_derivations(tmp_path):
    signs = derivation(["[#$%", "*&_{\\"], ["(S/NP)/N", "NP"], "S/N")
    long = derivation("the fish that seals might hunt and eat and seals eat", start="NP")
    assert "Overfull" not in compile_tex(
        tmp_path, [signs.to_latex(), long.to_latex(), derivation("fish").to_latex()]
    )
