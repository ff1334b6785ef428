"""Inputs that could be taken in two senses, and searches that leave derivations out."""

import math
from functools import partial
from itertools import product

import pytest

from deductive import Grammar, InputError, Lattice, Parser, Spec, Tree, hook
from deductive.grammars.cnf import convert
from deductive.learning import induce
from deductive.learning.head_driven import induce_head_driven

COIN = "S -> 'dog' [0.5] | 'cat' [0.25] | 'S' [0.25]"
SCAN = "include cky\n{}\naxiom scan: lexical(A, W), word(W, I, K) --- if {}  span(A, I, K) builds A"
CATALAN = "S -> S S [0.4] | 'x' [0.6]"


def scanning(declaration, condition):
    return Spec.from_string(SCAN.format(declaration, condition)), Grammar.from_string(COIN)


@hook("+")
def is_one(value):
    return value == 1


@pytest.mark.slow(keep=3)
@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("min(A, B) = min(C, D)", lambda a, b, c, d: min(a, b) == min(c, d)),
        ("min(A, B) != max(C, D)", lambda a, b, c, d: min(a, b) != max(c, d)),
        ("max(A, min(B, C)) = min(C, D)", lambda a, b, c, d: max(a, min(b, c)) == min(c, d)),
        ("X = min(A, B), Y = min(C, D), X = Y", lambda a, b, c, d: min(a, b) == min(c, d)),
        ("is_one(max(A, B))", lambda a, b, c, d: max(a, b) == 1),
    ],
)
def test_min_and_max_of_numbers_are_arithmetic(condition, holds, engine_backend):
    spec = Spec.from_string(f"""item p(A: position, B: position, C: position, D: position)
        axiom a: --- if position(A), position(B), position(C), position(D), {condition}  p(A, B, C, D)
        goal p(_, _, _, _)""")
    expected = sum(holds(*values) for values in product(range(3), repeat=4))
    assert Parser(spec, backend=engine_backend).parse("a a").value == expected


@pytest.mark.slow(keep=3)
@pytest.mark.parametrize("word", ["dog", "S"])
@pytest.mark.parametrize("given", ["", "given W"])
def test_a_string_in_a_fact_names_the_word(word, given, engine_backend):
    both = scanning(f"input ban(W: symbol) {given}", "not ban(W)")
    for_all = Parser(*both, facts={"ban": [word]}, backend=engine_backend)
    assert (for_all.parse(word).value, for_all.parse("cat").value) == (0, 0.25)
    assert Parser(*both, backend=engine_backend).parse(word, facts={"ban": [word]}).value == 0


@pytest.mark.slow(keep=1)
def test_a_string_names_a_word_inside_a_list_and_one_that_the_grammar_lacks(engine_backend):
    spec = Spec.from_string("""include cky
        input idiom(A: symbol, Words: list)
        axiom idiom: idiom(A, [V, W]), word(V, I, J), word(W, J, K) --- span(A, I, K) builds A""")
    facts = {"idiom": {("S", ("hot", "dog")): 0.125}}
    parser = Parser(spec, Grammar.from_string(COIN), facts=facts, backend=engine_backend)
    assert parser.parse("hot dog").value == pytest.approx(0.125)


@pytest.mark.slow(keep=1)
def test_an_answer_does_not_depend_on_the_facts_of_earlier_sentences(engine_backend):
    both = scanning("input veto(A: symbol, I: position)", "not veto(A, I)")
    parser = Parser(*both, "inside", backend=engine_backend)
    parser.parse("cat", facts={"veto": [("dog", 0)]})
    assert parser.parse("dog", facts={"veto": [("NP", 0)]}).expected_counts()["lexical", ("S", "dog")] == 1


@pytest.mark.parametrize(
    ("text", "format", "cost"),
    [
        ("S -> 'a' S [0.5] | 'b'", "cfg", 0.5),
        ("S -> 'a' 'b'", "cfg", 0),
        ("S -> 'a' 'b'+ [2]", "cfg", 2),
        ("S[n=?n] -> 'a' B[n=?n] [0.5]\nB[n=sg] -> 'b'", "fcfg", 0.5),
    ],
)
@pytest.mark.filterwarnings("ignore::deductive.DeductiveWarning")
def test_a_rule_with_no_weight_costs_nothing(text, format, cost, engine_backend):
    grammar = Grammar.from_string(text, format)
    assert Parser(None, grammar, "tropical", backend=engine_backend).parse("a b").value == cost
    if "+" not in text:
        read_back = Grammar.from_string(grammar.to_text(), format)
        assert Parser(None, read_back, "tropical", backend=engine_backend).parse("a b").value == cost


OWLS = "(ROOT (S (NP (N owls)) (VP (V hoot))))"
OWLS_NODES = {("ROOT", 0, 2), ("S", 0, 2), ("NP", 0, 1), ("N", 0, 1), ("VP", 1, 2), ("V", 1, 2)}


@pytest.mark.parametrize(
    "learn", [partial(induce, parent=True), partial(induce, markov=1), induce_head_driven]
)
def test_posteriors_have_the_labels_of_trees(learn):
    result = Parser(None, learn([Tree.from_string(OWLS)]), "inside").parse("owls hoot")
    assert str(result.tree) == OWLS
    assert result.posteriors(0.5) == pytest.approx(dict.fromkeys(OWLS_NODES, 1))


def test_posteriors_of_a_converted_grammar_have_the_nodes_of_its_trees():
    text = "ROOT -> S [1]\nS -> NP VP [1]\nNP -> N [1]\nVP -> V [1]\nN -> 'owls' [1]\nV -> 'hoot' [1]"
    converted = convert(Grammar.from_string(text))
    assert Parser("cky", converted).parse("owls hoot").posteriors() == pytest.approx(
        dict.fromkeys(OWLS_NODES, 1)
    )
    changed = converted.reweighted({(rule.lhs, rule.rhs): 0.5 for rule in converted.productions})
    with pytest.raises(InputError, match="converted from"):
        Parser("cky", changed).parse("owls hoot").posteriors()


@pytest.fixture(params=["python", "native"])
def best_first(request):
    return {"agenda": "best-first", "first": True, "backend": request.param}


@pytest.mark.filterwarnings("ignore::deductive.DeductiveWarning")
def test_best_first_goes_on_where_a_weight_is_above_one(best_first):
    grammar = Grammar.from_string("S -> A [1] | B [9]\nA -> 'x' [2]\nB -> 'x' [1]")
    result = Parser("cky", grammar, **best_first).parse("x")
    assert result.exact and result.value == pytest.approx(9)
    lattice = Lattice([(0, 2, "x", 0.5), (0, 1, "y", 0.1), (1, 2, "z", 90)])
    result = Parser("cky", Grammar.from_string("S -> 'x' [0.5] | 'y' 'z' [0.5]"), **best_first).parse(lattice)
    assert result.exact and result.value == pytest.approx(4.5)


def test_best_first_goes_on_to_the_last_stratum(best_first):
    spec = Spec.from_string("""input e(A: symbol, B: symbol)  item r(A: symbol)  item g(A: symbol)
        axiom s: --- r(a)    rule t: r(A), e(A, B) --- r(B)    rule u: e(A, _) --- if not r(A)  g(A)
        goal g(_)  goal r(b)""")
    result = Parser(
        spec, None, "viterbi", facts={"e": {("a", "b"): 0.1, ("z", "a"): 0.9}}, **best_first
    ).parse()
    assert result.exact and result.value == pytest.approx(0.9)


def test_a_poor_side_condition_makes_the_first_goal_a_bound(best_first):
    spec = Spec.from_string("""item poor()  item g(A: symbol)
        axiom p: 0.01 --- poor    axiom a: 0.5 --- g(a)    rule b: 0.9 --- if poor  g(b)    goal g(_)""")
    result = Parser(spec, None, "viterbi", **best_first).parse()
    assert result.value == 0.5 and not result.exact and "at least" in repr(result)


def test_only_a_whole_value_is_exact(best_first):
    grammar, sentence = Grammar.from_string(CATALAN + "\nT -> S S [1]"), "x " * 6
    assert Parser("cky", grammar, "counting").parse(sentence).exact
    best = Parser("cky", grammar, **best_first).parse(sentence)
    assert best.exact and best.log_value == pytest.approx(5 * math.log(0.4) + 6 * math.log(0.6))
    early = Parser("cky", grammar, "counting", **best_first | {"agenda": "depth-first"}).parse(sentence)
    assert early.value <= 42 and not early.exact
    assert Parser("cky", grammar, "boolean", **best_first | {"agenda": "depth-first"}).parse(sentence).exact
    beam = Parser(
        "cky", grammar, agenda=lambda item, weight: None if item.arguments == ("S", 1, 3) else weight
    )
    assert not beam.parse(sentence).exact and beam.parse("x x").exact


def test_a_pruned_model_is_not_exact():
    model = induce_head_driven([Tree.from_string(OWLS)])
    assert not Parser(None, model, "counting").parse("owls hoot").exact
    assert Parser(None, model, "counting", prune=False).parse("owls hoot").exact


@pytest.mark.parametrize("semiring", ["viterbi", "boolean"])
def test_an_older_result_keeps_its_tree_when_the_agenda_function_has_moved_on(semiring):
    end = 3

    def priority(item, weight):
        return weight if item.arguments[2] <= end else None

    parser = Parser("cky", Grammar.from_string(CATALAN), semiring, agenda=priority, first=True)
    older, end = parser.parse("x x x"), 2
    parser.parse("x x")
    assert list(older.tree.leaves()) == ["x"] * 3
