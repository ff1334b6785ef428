"""The rest of a list. The oracle is the same list as nested bundles of `first` and `rest`."""

from random import Random

import pytest

from deductive import FeatureStructure as F
from deductive import Grammar, Parser
from deductive.basics.errors import InputError, LimitError


def random_lists(random):
    """A structure of three lists, in both notations. Members and rests have variables of their own."""
    ours, nested = [], []
    for feature in "fgh":
        firsts = random.choices(
            ["a", "b", "a|b", "?x", "?y", "[n=?x]", "[m=b]"], [4, 1, 3, 4, 4, 1, 1], k=random.randint(0, 3)
        )
        rest = random.choice([None, "?r", "?r", "?s", "?t"])
        ours.append(
            f"{feature}=" + (f"[{', '.join(firsts)}{f' | {rest}' * bool(rest)}]" if firsts else rest or "[]")
        )
        rest = rest or "nil"
        for first in reversed(firsts):
            rest = f"[first={first}, rest={rest}]"
        nested.append(f"{feature}={rest}")
    return F(f"[{', '.join(ours)}]"), F(f"[{', '.join(nested)}]")


def length(nested):
    """Of a list of bundles, and whether it is closed. `None` if it is its own rest."""
    for size in range(20):
        if not isinstance(nested, F):
            return size, nested == "nil"
        nested = nested["rest"]
    return None


def test_lists_unify_as_first_and_rest_do():
    random, unified = Random(1), 0
    for _ in range(1200):
        (first, first_nested), (second, second_nested) = random_lists(random), random_lists(random)
        expected = first_nested.unify(second_nested)
        try:
            found = first.unify(second)
        except LimitError:
            continue  # A member holds the list itself.
        lengths = [length(expected[feature]) for feature in "fgh"] if expected else [None]
        assert (found is None) == (None in lengths), (first, second)
        assert found == second.unify(first)
        if found:
            unified += 1
            assert F(str(found)) == found
            for feature, (size, is_closed) in zip("fgh", lengths, strict=True):
                members = ", ".join(f"?m{place}" for place in range(size + 1))
                assert bool(found.unify(F(f"[{feature}=[{members} | ?more]]"))) != is_closed
                assert found.unify(F(f"[{feature}=[{members.rpartition(',')[0]}]]"))
    assert unified > 100


@pytest.mark.parametrize(
    ("first", "second", "unified"),
    [
        ("[l=[?x | ?r], x=?x, r=?r]", "[l=[a, b, c]]", "[l=[a, b, c], x=a, r=[b, c]]"),
        ("[l=[?x | ?r], r=?r]", "[l=[a]]", "[l=[a], r=[]]"),
        ("[l=[a | ?r], r=?r]", "[r=[b | ?s]]", "[l=[a, b | ?s], r=[b | ?s]]"),
        ("[l=[a|b | ?r]]", "[l=[b|c, d]]", "[l=[b, d]]"),
        ("[l=[a | [b | []]]]", "[l=?x]", "[l=[a, b]]"),
        ("[l=[?x | ?r]]", "[l=[]]", None),
        ("[l=[?x | ?r]]", "[l=(a, b)]", None),
        ("[in=[np | ?r], out=?r]", "[in=?g, out=?g]", None),
    ],
)
def test_a_list_is_taken_apart_and_put_together(first, second, unified):
    assert F(first).unify(F(second)) == F(second).unify(F(first)) == (unified and F(unified))


@pytest.mark.parametrize("spec", ["feature-left-corner", "feature-earley"])
def test_one_rule_takes_a_verbs_complements_in_turn(spec):
    text = """
        S -> NP VP[subcat=[]]
        VP[subcat=?s] -> V[subcat=?s]
        VP[subcat=?rest] -> VP[subcat=[?next | ?rest]] ?next
        V[subcat=[]] -> 'naps'
        V[subcat=[NP]] -> 'sees'
        V[subcat=[NP, NP|PP]] -> 'gives'
        NP -> 'Kim'
        PP -> 'to' NP
    """
    parser = Parser(spec, Grammar.from_string(text, "fcfg"), "counting")
    endings = ["", "Kim", "Kim Kim", "Kim to Kim", "to Kim"]
    found = {
        verb: [parser.parse(f"Kim {verb} {end}").value for end in endings]
        for verb in ("naps", "sees", "gives")
    }
    assert found == {"naps": [1, 0, 0, 0, 0], "sees": [0, 1, 0, 0, 0], "gives": [0, 0, 1, 1, 0]}


def test_a_rest_that_is_no_list_is_blamed_on_its_rule():
    grammar = Grammar.from_string("S[l=[a | ?r]] -> A[l=?r]\nA[l=nil] -> 'x'", "fcfg")
    with pytest.raises(InputError, match=r":1:1: in the category `S`, nil cannot be the rest of a list"):
        Parser(None, grammar).parse("x").tree  # noqa: B018


def test_a_list_that_grows_without_end_meets_a_limit():
    grammar = Grammar.from_string("S[l=[a | ?r]] -> S[l=?r]\nS[l=[]] -> 'x'", "fcfg")
    with pytest.raises(LimitError, match="grow without end"):
        Parser(None, grammar).parse("x").tree  # noqa: B018
