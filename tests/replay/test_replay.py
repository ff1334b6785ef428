"""`parser.replay(tree)`, held to the derivations that a whole search finds, and to the textbooks."""

import pickle
import re
from functools import cache
from itertools import pairwise
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from deductive import Grammar, InputError, LimitError, Parser, Spec, Term, Tree
from deductive.language.loading import load_program
from deductive.language.shipped import shipped_specs
from deductive.learning.head_driven import induce_head_driven
from deductive.learning.induce import induce
from deductive.learning.treebank import read_treebank
from deductive.parsing.replay.search import GuidedChart
from tests.engines import seeded
from tests.replay.shapes import SHAPES, centre_embedded, left_branching, right_branching
from tests.strategies import problems
from tests.support import CASES, ROOT

pytestmark = pytest.mark.filterwarnings("ignore::deductive.DeductiveWarning")

EXAMPLES, UNUSUAL = ROOT / "docs" / "examples", ROOT / "tests" / "runtime" / "unusual"
SEALS = Grammar.load(EXAMPLES / "seals.cfg")
SWIM = Tree.from_string("(S (NP (N seals)) (VP (V swim)))")
PLAIN = [
    name
    for name in shipped_specs()
    if (spec := load_program(name)).builds_trees and {"production", "binary"} & spec.relations.keys()
]
OWN = {
    "two corners": """
        include generalized-left-corner
        requires no_empty_rules
        axiom phi:    --- if production(A, [X, Y | Gamma])   phi(A, [X, Y], Gamma)
        axiom short:  --- if production(A, [X])              phi(A, [X], [])""",
    "by the symbol": """
        include generalized-left-corner
        requires no_empty_rules, no_left_recursion
        axiom phi:    --- if production(A, Rhs), A = 'S'     phi(A, [], Rhs)
        axiom other:  --- if production(A, Rhs), A != 'S'    phi(A, Rhs, [])""",
    "helpers on a stack": """
        requires no_empty_rules
        item state(Stack: list, I: position)
        axiom begin:  ---  state([], 0)
        rule shift:   state(S, I), lexical(A, W), word(W, I, J)  ---  state([A | S], J) builds A over [W]
        rule raise:   state([B | S], I), unary(A, B)             ---  state([A | S], I) builds A over [B]
        rule reduce:  state([C, B | S], I), binary(A, B, C)      ---  state([A | S], I) builds A over [B, C]
        goal state([S], N) if start(S), length(N)""",
    "positions that are no places of words": """
        include parts/active-chart
        item seed(A: symbol, Rhs: list, I: position)
        axiom sow:   production(A, Rhs) --- if position(I), J = I + 1  seed(A, Rhs, J)
        rule start:  seed(A, Rhs, I + 1)  ---  edge(A, Rhs, I, I)""",
    "empty trees for the grammar": """
        include cky
        item none(A: symbol)
        axiom none:  empty(A)  ---  none(A) builds A
        rule gap:    none(A)   --- if position(I)  span(A, I, I)""",
}


@cache
def program(name):
    return Parser(Spec.from_string(OWN[name]) if name in OWN else name).program


def longest_list(value):
    members = value.arguments if isinstance(value, Term) else value if isinstance(value, tuple) else ()
    return max([len(value) if isinstance(value, tuple) else 0, *map(longest_list, members)])


def by_word(derivation, length):
    """`steps` and `depth`, as the manual defines them."""
    steps, depth, read = [0] * length, [0] * length, 0
    for _, item, antecedents in derivation if length else ():
        read = next((fact.arguments[2] for fact in antecedents if fact.functor == "word"), read)
        steps[max(read, 1) - 1] += 1
        if read:
            depth[read - 1] = max(depth[read - 1], longest_list(item))
    return steps, depth


@pytest.mark.slow(keep=4)
@pytest.mark.parametrize("name", [*PLAIN, *OWN, *sorted(map(str, UNUSUAL.glob("earley-*.rules")))])
@seeded(12)
@given(st.data())
def test_it_is_the_derivation_that_a_whole_search_finds(name, data):
    spec = program(name)
    grammar, words = data.draw(problems([requirement.name for requirement in spec.requires]))
    trees = list(Parser("cky", grammar, backend="python").parse(words).trees(4))
    parser = Parser(spec, grammar, backend="python", max_items=20_000)
    replays = list(map(parser.replay, trees))
    for tree, replay in zip(trees, replays, strict=True):
        assert (replay.steps, replay.depth) == by_word(replay, len(words))
        alone = Parser(spec, backend="python").replay(tree)
        assert [step.rule for step in alone] == [step.rule for step in replay] and alone.depth == replay.depth
    assert len({tuple(map(str, replay)) for replay in replays}) == len(trees)
    try:
        result = parser.parse(words)
    except LimitError:
        return
    if result.tree:
        assert parser.replay(result.tree) == result.derivation()


def test_the_steps_and_the_depth_of_a_small_table():
    top_down, shift_reduce = (Parser(spec).replay(SWIM) for spec in ("top-down", "shift-reduce"))
    assert (top_down.tokens, top_down.steps, top_down.depth) == (["seals", "swim"], [7, 1], [1, 0])
    assert (shift_reduce.steps, shift_reduce.depth) == ([4, 4], [2, 3])


@pytest.mark.parametrize(
    ("spec", "bounded"),
    [
        ("top-down", [right_branching]),
        ("shift-reduce", [left_branching]),
        ("left-corner-stack", [right_branching, left_branching]),
        ("left-corner-stack-no-composition", [left_branching]),
    ],
)
def test_the_stack_grows_where_the_textbooks_say(spec, bounded):
    """Johnson-Laird 1983, Abney and Johnson 1991, Resnik 1992."""
    for shape in SHAPES:
        small, large = (max(Parser(spec).replay(shape(size)).depth) for size in (10, 40))
        assert large == small if shape in bounded else large >= small + 30


@pytest.mark.parametrize("spec", PLAIN)
def test_the_work_is_linear_in_the_tree(spec, monkeypatch):
    tried, conclude = [], GuidedChart.conclude
    monkeypatch.setattr(GuidedChart, "conclude", lambda *arguments: tried.append(conclude(*arguments)))
    parser = Parser(spec)

    def work(tree):
        tried.clear()
        assert len(parser.replay(tree).steps) == len(tree.leaves())
        return len(tried)

    for shape in SHAPES:
        assert work(shape(120)) < 4.2 * work(shape(30))


@pytest.mark.parametrize("spec", PLAIN)
def test_one_symbol_everywhere_does_not_lead_the_search_astray(spec):
    chance = Random(0)

    def tree(words):
        cuts = sorted(chance.sample(range(1, words), min(words - 1, chance.randrange(4))))
        sizes = [end - start for start, end in pairwise([0, *cuts, words])]
        return Tree("S", tuple("a" if size == 1 and chance.random() < 0.7 else tree(size) for size in sizes))

    parser = Parser(spec, max_items=5000)
    assert [len(parser.replay(tree(80)).steps) for _ in range(5)] == [80] * 5


def test_depth_is_no_limit():
    """The stack has the bar, a word from each level, the innermost phrase and the word after it."""
    depth = Parser("shift-reduce").replay(centre_embedded(3000)).depth
    assert max(depth) == 1 + 3000 + 2


@pytest.mark.parametrize(
    ("spec", "tree", "said"),
    [
        ("shift-reduce", "(S (A ) b)", "requires no_empty_rules, which `A -> ε` breaks"),
        ("include cky without raise", "(S (A a) (B (C b c)))", "never builds `B -> C` over words 2 to 3"),
        ("include top-down without match", "(S (A a) (B b))", "never builds `B -> 'b'` at word 2"),
        ("include earley\ngoal span(S, 1, N) if start(S), length(N)", "(S a b)", "reaches no goal"),
        ("earley", "(S (A 0=a 2=c) 1=b)", "a phrase with a gap"),
        ("prefix", "(S a)", "builds no trees"),
        ("feature-earley", "(S a)", "which a plain grammar does not have"),
    ],
)
def test_a_tree_that_the_strategy_cannot_make_is_refused_with_the_reason(spec, tree, said):
    parser = Parser(Spec.from_string(spec) if " " in spec else spec)
    with pytest.raises(InputError, match=re.escape(said)):
        parser.replay(Tree.from_string(tree))


def test_a_parser_with_a_grammar_keeps_to_its_rules():
    parser = Parser("earley", SEALS)
    with pytest.raises(InputError, match="uses `S -> VP`, which the grammar does not have"):
        parser.replay(Tree.from_string("(S (VP (V swim)))"))
    with pytest.raises(InputError, match="root `VP` is not a start symbol"):
        parser.replay(Tree.from_string("(VP (V swim))"))
    with pytest.raises(InputError, match="takes a Tree, and not a str"):
        parser.replay(str(SWIM))
    assert parser.replay(Tree("", (SWIM,))) == parser.parse("seals swim").derivation()


def test_a_side_condition_may_rest_on_items_off_the_tree():
    def spec(condition):
        return Spec.from_string(f"""
            include cky
            item pair(I: position)
            rule pair:  --- if span('X', I, _)  pair(I)
            goal span(S, 0, N) if start(S), length(N), {condition} pair(0)""")

    grammar = Grammar.from_string("S -> A B\nA -> 'a'\nB -> 'b'\nX -> A B")
    tree = Tree.from_string("(S (A a) (B b))")
    assert len(Parser(spec(""), grammar).replay(tree)) == 3
    with pytest.raises(InputError, match="cannot make"):
        Parser(spec("not"), grammar).replay(tree)


def test_the_parsers_search_has_no_say():
    spec = Spec.from_string("""
        include cky
        input never(A: symbol)
        estimate span(A, I, K) by never(A)""")
    parser = Parser(spec, SEALS, facts={"never": []}, agenda="best-first", first=True)
    assert parser.replay(SWIM) == Parser("cky", SEALS).replay(SWIM)


def test_a_limit_leaves_the_parser_as_good_as_before():
    parser = Parser("left-corner-stack", max_items=60)
    with pytest.raises(LimitError, match="within 60 items"):
        parser.replay(right_branching(50))
    assert sum(parser.replay(SWIM).steps) == 8


@pytest.mark.parametrize("spec", ["lexicalized", "eisner-satta"])
def test_trees_with_heads(spec):
    parser, sentence = (
        Parser(spec, Grammar.load(CASES / "saw.lpcfg")),
        "the man saw the dog with the telescope",
    )
    result = parser.parse(sentence)
    best, second = map(parser.replay, result.trees())
    assert best == result.derivation() != second
    assert len(Parser("cky", parser.grammar).replay(result.tree)) == 2 * len(sentence.split()) - 1


@pytest.mark.parametrize("spec", ["feature-earley", "feature-left-corner"])
def test_trees_that_differ_only_in_what_was_bound_from_above(spec):
    rules = "S -> N[num=sg] V\nS -> N[num=pl] V\nN -> 'sheep'\nV -> 'slept'"
    parser = Parser(spec, Grammar.from_string(rules, "fcfg"))
    trees = list(parser.parse("sheep slept").trees())
    assert len(trees) == 2
    for tree in [*trees, *(Tree.from_string(str(tree)) for tree in trees)]:
        used = {
            fact.arguments[2].rule
            for step in parser.replay(tree)
            for fact in step.antecedents
            if fact.functor == "phrase"
        }
        assert [("sg" in str(rule)) for rule in used] == ["sg" in str(tree)]


@pytest.mark.parametrize("name", ["ccg", "eisner", "lcfrs", "tag"])
def test_deductions_on_facts_alone(name):
    parser = Parser(EXAMPLES / f"{name}.rules", facts=EXAMPLES / f"{name}.facts")
    result = parser.parse()
    assert parser.replay(result.tree) == result.derivation()


def test_learned_models():
    trees = list(read_treebank(EXAMPLES / "harbour.mrg"))
    parser = Parser("left-corner", induce(trees, parent=True, markov=1))
    assert parser.replay(trees[0]) == Parser("left-corner").replay(trees[0])
    parser = Parser(None, induce_head_driven(trees))
    assert sum(step.rule == "scan" for step in parser.replay(trees[0])) == len(trees[0].leaves())


def test_it_prints_and_pickles_as_a_derivation_does():
    parser = Parser("left-corner-stack", SEALS)
    replay, derivation = parser.replay(SWIM), parser.parse("seals swim").derivation()
    for own in (replay, pickle.loads(pickle.dumps(replay)), pickle.loads(pickle.dumps(parser)).replay(SWIM)):
        assert (repr(own), own.to_latex(), len(own)) == (
            repr(derivation),
            derivation.to_latex(),
            len(derivation),
        )
        assert (own[-1], own.depth) == (derivation[-1], [2, 2])
