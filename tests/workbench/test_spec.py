"""A spec as a user holds it, and as a paper sets it."""

import pickle
import re
from xml.etree import ElementTree

import pytest

from deductive import Grammar, InputError, Parser, Spec, Tree
from deductive.language.shipped import SHIPPED, shipped_specs
from tests.workbench.tex import compile_tex, needs_tex

HOSTILE = r"""# 100% <script> & \input{x}
item a_b(X: symbol, I: position)
axiom one:
    word("<script>&$\\input{x}", I, I + 1)
    --- if I != 3
    a_b('PRP$', I)
goal a_b(_, 0)
"""
EARLEY = re.sub(r'shows ".*"', "", (SHIPPED / "earley.rules").read_text())


def test_a_spec_loads_by_name_path_or_text_and_parses():
    path = SHIPPED / "earley.rules"
    specs = [Spec.load("earley"), Spec.load(path), Spec.from_string(path.read_text(), "earley")]
    assert specs[0] == specs[1] == specs[2] == pickle.loads(pickle.dumps(specs[2]))
    parser = Parser(specs[2], Grammar.from_string("S -> S S | 'a'"), backend="python")
    assert (parser.spec, parser.parse("a a a a").value) == ("earley", 5)


def test_a_fault_in_a_text_is_shown_at_its_line():
    with pytest.raises(InputError, match="<mine>:2:6: undeclared relation `b`"):
        Spec.from_string("item a\ngoal b", "mine")


def test_a_rule_is_a_fraction_with_its_conditions_beside_it():
    latex = " ".join(Spec.from_string(EARLEY).to_latex().split())
    fraction = r"\frac{\textsf{production}(A, \textit{Rhs})}{\textsf{edge}(A, \textit{Rhs}, I, I)}"
    assert rf"\[ \textsc{{predict}} \quad {fraction} \quad \textrm{{if }} \textsf{{want}}(A, I) \]" in latex


def test_a_rule_is_set_in_the_notation_of_its_spec_unless_that_would_hide_a_column():
    latex = "".join(Spec.load("earley-dotted").to_latex().split())
    bare = re.sub(r"\\textrm|\\;|[{}$]", "", latex)
    assert r"A\rightarrow\alpha\bulletB\beta[I,J]\quadB[J,K]A\rightarrow\alphaB\bullet\beta[I,K]" in bare
    assert r"\textsf{edge}(\textit{Rest}, R, I, K)" in Spec.load("feature-earley").to_latex()


def test_sums_stay_in_their_columns_and_words_stay_text_in_latex():
    latex = Spec.from_string(HOSTILE).to_latex()
    assert r"``\textless{}script\textgreater{}\&\$\textbackslash{}input\{x\}''}, I, I + 1)" in latex
    assert r"\textrm{if } I \ne 3 \]" in latex


def test_a_second_sequence_is_set_as_it_is_written():
    assert r"\textsf{length}(N),\; \textsf{length}(\textsf{target}, M)" in Spec.load("ctc").to_latex()


def test_words_stay_text_in_a_notebook():
    page = Spec.from_string(HOSTILE)._repr_html_().replace("&ensp;", "").replace("&emsp;", "")
    root = ElementTree.fromstring(page)
    assert {element.tag for element in root.iter()} == {"div", "p", "b", "span", "i"}
    assert r'word("<script>&$\\input{x}", I, I + 1)' in "".join(root.itertext())


@needs_tex
def test_tex_compiles_every_spec_and_a_tree_of_signs(tmp_path):
    tree = Tree("S", tuple(Tree(sign, (sign,)) for sign in [*"#$%&_{}\\^~[],='`\"", "--", "\x1b", "\\end"]))
    parts = [tree, Spec.from_string(HOSTILE), *map(Spec.load, shipped_specs())]
    compile_tex(tmp_path, [part.to_latex() for part in parts])
