"""Items as their spec `shows` them."""

import pickle
import re
from contextlib import suppress

import pytest

from deductive import FeatureStructure, Grammar, InputError, LimitError, Parser, Spec
from deductive.basics.terms import Term, Word
from deductive.cli.journal import digest
from deductive.language.loading import read_program
from deductive.language.shipped import SHIPPED, shipped_specs
from deductive.workbench import explain
from deductive.workbench.layout.lines import as_text
from deductive.workbench.notation import Notation
from deductive.workbench.notation.texts import Texts
from tests.support import CASES, ROOT

CATS = Grammar.load(CASES / "cats.cfg")
REST = "\naxiom a: --- x(a, [bar(b)], 0, 0, 0)\ngoal x(_, _, _, _, _)"
ITEM = "item x(A: term, L: list, D: int, I: position, K: position)"


@pytest.mark.parametrize(
    ("declarations", "expected"),
    [
        ("", 'x(f(a, b), [c, "d", bar(e)], 1, 1, 2)'),
        ('shows "{A}: {L}"', "f(a, b): c d bar(e) [1,2]"),
        ('shows "{I} {{{L:reversed}}}"', "1 {bar(e) d c} [2]"),
        ('shows "{L:dot D}"', "c • d bar(e) [1,2]"),
        ('shows "{D}", "{I:unread}"', "1 | two three [2]"),
        ('shows "{L}"\nshow bar(X) as "{X:overlined}"', "c d e\u0305 [1,2]"),
        ('show bar(X) as "-{X}"', 'x(f(a, b), [c, "d", -e], 1, 1, 2)'),
        ('shows "{A}"\nshow x(P, Q, R, S, T) as "{R}"', "1 [1,2]"),
        ('shows "{A:grouped}"\ninput i()\nshow f(X, Y) as "{X:grouped}\\\\{Y}"', "(a\\b) [1,2]"),
    ],
)
def test_a_template(declarations, expected):
    item = Term("x", Term("f", "a", "b"), ("c", Word("d"), Term("bar", "e")), 1, 1, 2)
    notation = Notation(read_program(f"{ITEM} {declarations} {REST}"), ["one", "two", "three"])
    assert as_text(notation.line(item)) == expected


@pytest.mark.parametrize(
    ("declarations", "message"),
    [
        ('shows "{B}"', "no column `B`"),
        ('shows "{A"', "`{` without its partner"),
        ('shows "{L:reverse}"', "`reversed`"),
        ('shows "{L:dot}"', "second column"),
        ('shows "{I:reversed}"', "for a list, and I has type position"),
        ("shows A", 'shows "{A}"'),
        ('shows "{A}" order K', "unexpected `order`"),
        ('show x(A) as "{A}"', "has 5 columns, not 1"),
        ('show bars(X) as "{X}"', "`bar`"),
        ('show bar(X) "{X}"', "as "),
    ],
)
def test_a_faulty_template_is_refused_at_its_line(declarations, message):
    with pytest.raises(InputError, match=f"(?s)^<spec>:1:.*{re.escape(message)}"):
        read_program(f"{ITEM} {declarations} {REST}")


def test_show_and_shows_are_still_names():
    spec = (
        "item show\nitem shows(A: symbol)\naxiom a: --- show\nrule b: --- if show shows(as)\ngoal shows(as)"
    )
    assert Parser(Spec.from_string(spec), backend="python").parse().value == 1


def test_a_template_does_not_keep_an_older_run_from_resuming():
    text = (SHIPPED / "earley.rules").read_text()
    assert digest(read_program(text)) == digest(read_program(re.sub('shows ".*"', "", text)))


@pytest.mark.parametrize("spec", ["cky", "earley", "earley-dotted", "left-corner"])
def test_an_item_can_be_asked_about_as_it_is_shown(spec):
    parser = Parser(spec, CATS, backend="python")
    notation = Notation(parser.program, ["cats", "bite"])
    for step in parser.trace("cats bite"):
        typed = as_text(notation.line(step.item)).replace("→", "->").replace("•", ".").replace("…", "...")
        assert explain(parser, "cats bite", typed).to_dict()["item"] == str(step.item)
    assert not explain(parser, "cats bite", "NP [1, 2]").holds


def test_a_derivation_is_a_list_that_prints_as_a_table():
    derivation = Parser("cky", CATS, backend="python").parse("cats bite").derivation()
    copy = pickle.loads(pickle.dumps(derivation))
    assert copy == list(derivation) and str(copy[-1].item) == "span(S, 0, 2)"
    assert " ".join(repr(copy).split()).endswith("5 S [0,2] combine S → NP VP, (2), (4)")


def test_a_feature_proof_fits_a_screen_and_shows_the_bindings():
    parser = Parser(None, Grammar.load(ROOT / "docs/examples/agreement.fcfg"), backend="python")
    text = str(explain(parser, "these fish swim"))
    assert max(map(len, text.splitlines())) <= 122
    assert "S → NP • VP[agr=[num=pl,per=3]] [0,2]" in text


def test_a_long_category_shows_only_what_is_new():
    many = "alpha=one, beta=two, gamma=three, delta=four"
    grammar = Grammar.from_string(f"S[{many}, extra=five] -> A[{many}]\nA[{many}] -> 'a'", "fcfg")
    text = str(explain(Parser(None, grammar, backend="python"), "a")).split("\n\n")[1]
    assert text.count("gamma=three") == 1
    assert "A[…] [0,1]" in text and "S[extra=five,…] → A • [0,1]" in text


def test_where_an_empty_bundle_clashes_with_an_atom_the_variable_is_suggested():
    grammar = Grammar.from_string("S -> N[num=[]]\nN[num=sg] -> 'a'\nN[num=[x=y]] -> 'b'", "fcfg")
    assert "is written `?x`" in str(explain(Parser(None, grammar, backend="python"), "a"))
    singular = FeatureStructure("[number=sg]")
    assert "is written `?x`" in str(singular.clash(FeatureStructure("[number=[]]")))
    assert "?x" not in str(singular.clash(FeatureStructure("[number=[a=b]]")))
    assert singular.unify(FeatureStructure("[number=?x]")) == singular
    with pytest.raises(InputError, match=r"is written `\?x`"):
        Grammar.from_string("S -> N[num=sg]\n  <N num> = []\nN -> 'a'", "fcfg")


def test_pygments_finds_the_lexer_and_it_knows_every_token_of_every_spec():
    from pygments import token

    from deductive.language.highlighting import RulesLexer

    assert '"deductive.language.highlighting:RulesLexer"' in (ROOT / "pyproject.toml").read_text()
    for path in [
        *(SHIPPED / f"{name}.rules" for name in shipped_specs()),
        *ROOT.glob("docs/examples/*.rules"),
    ]:
        assert token.Error not in dict(RulesLexer().get_tokens(path.read_text()))
    kinds = {text: kind for kind, text in RulesLexer().get_tokens('goal rule(X, "w", b) if length(_) # if')}
    assert [kinds[text] for text in ("goal", "rule", "X", '"w"', "length", "# if")] == [
        *(token.Keyword, token.Name.Function, token.Name.Variable),
        *(token.String.Double, token.Name.Builtin, token.Comment.Single),
    ]


@pytest.mark.filterwarnings("ignore::deductive.DeductiveWarning")
@pytest.mark.parametrize("spec", shipped_specs())
def test_a_trace_spells_each_item_as_a_table_does(spec):
    if spec.startswith("feature"):
        grammar, sentence = Grammar.load(CASES / "sheep.fcfg"), "a sheep runs"
    elif spec.startswith("ccg"):
        grammar, sentence = Grammar.load(ROOT / "docs" / "examples" / "seals.ccg"), "seals hunt and eat fish"
    elif spec == "lcfrs-cky":
        grammar, sentence = Grammar.load(ROOT / "docs" / "examples" / "copy.lcfrs"), "a b a b"
    elif spec in ("lexicalized", "eisner-satta"):
        grammar, sentence = Grammar.load(CASES / "saw.lpcfg"), "the man saw the dog"
    else:
        grammar, sentence = Grammar.from_string("S -> A 'A' A\nA -> '<' | 'A' A | "), "A < A"
    parser = Parser(spec, grammar, backend="python", force=True, max_items=300)
    terms = []
    with suppress(LimitError):
        for step in parser.trace(sentence):
            terms += step.item, *step.antecedents
    assert terms
    for tokens, raw in (sentence.split(), False), (None, False), (None, True):
        notation = Notation(parser.program, tokens, raw)
        assert list(map(Texts(notation), terms)) == [as_text(notation.line(term)) for term in terms]
