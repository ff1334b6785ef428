"""Faulty versions of the shipped specs, and a test of whether each changes an answer that owes nothing to `verify`."""

import math
from functools import cache
from itertools import combinations

from attrs import evolve

from deductive import DeductiveError, Grammar, Parser
from deductive.language.checking import check
from deductive.language.loading import load_program
from deductive.language.syntax import Atom, Variable, atoms
from deductive.parsing.result import origin_of
from deductive.semirings import Counting
from tests.support import CASES, expected_rows

#: What the published cases lack: short sentences that only nearly parse, and cycles and heads in the other kinds.
MORE_CASES = [
    (
        "lcfrs",
        "S(x y z) -> A(x, z) S(y) [0.3]\nS(x y) -> A(x, y) [0.2]\nS(w x y z) -> A(w, y) A(x, z) [0.1]\n"
        "A('a' x, y 'b') -> A(x, y) [0.4]\nA('a', 'b') -> [0.6]",
        "a b|a a b b|a b a b|a a b|b a",
    ),
    (
        "pcfg",
        "S -> A 'b' S [0.3] | A A 'c' [0.2] | S 'c' [0.1]\nA -> 'a' [0.4] | [0.25]",
        "c|a c|b a c c|a|c a|",
    ),
    (
        "pcfg",
        "S -> A B [0.3] | 'a' B A [0.2]\nA -> 'a' [0.4] | B [0.1]\nB -> 'b' [0.6] | 'b' S [0.1]",
        "a b|a b a|b|b b a b|a a b",
    ),
    (
        "lpcfg",
        "N(a) -> 'a' [0.5] | *N(a) N(b) [0.3] | N(a) *N(a) [0.1] | M(a) [0.05]\n"
        "M(a) -> 'a' [0.7]\nN(b) -> 'b' [0.6] | N(a) *N(b) [0.2]",
        "a|a b|b|b a|a a b|a b a b",
    ),
    (
        "lpcfg",
        "S(a) -> V(a) [0.4] | 'b' 'b' *V(a) [0.2] | *V(a) V(a) 'b' [0.1]\n"
        "V(a) -> 'b' *'a' [0.3] | *'a' 'c' [0.5]",
        "b a|a c|b b b a|b b a c|b a b a b|a c a c b|a",
    ),
    (
        "fcfg",
        "S -> A[f=?x] E B[f=?x] [0.5] | S 'c' [0.2]\nA[f=1] -> 'a' [0.3]\n"
        "A[f=?x] -> E B[f=?x] [0.2]\nB[f=1] -> 'b' 'b' [0.4]\nB[f=2] -> 'b' [0.1]\nE -> [0.7]",
        "a b b|a b|b b c|b|c a b b|a b b a|a a b b",
    ),
]


def _changes(program):
    def with_rule(old, *new):
        return evolve(
            program, rules=tuple(r for rule in program.rules for r in (new if rule is old else [rule]))
        )

    for rule in program.rules:
        yield f"drop {rule.name}", with_rule(rule)
        yield f"double {rule.name}", with_rule(rule, rule, evolve(rule, name=f"{rule.name}_again"))
        for condition in atoms(rule.conditions):
            if program.relations[condition.relation].kind != "hook":
                rest = tuple(other for other in rule.conditions if other is not condition)
                moved = evolve(rule, antecedents=(*rule.antecedents, condition), conditions=rest)
                yield f"raise {condition.relation} in {rule.name}", with_rule(rule, moved)
        for place, atom in enumerate((*atoms(rule.body), rule.consequent)):
            for i, j in combinations(program.relations[atom.relation].positions, 2):
                columns = list(atom.arguments)
                columns[i], columns[j] = columns[j], columns[i]
                if (swapped := Atom(atom.relation, tuple(columns))) != atom:
                    parts = {
                        part: tuple(swapped if each is atom else each for each in getattr(rule, part))
                        for part in ("antecedents", "conditions")
                    }
                    consequent = swapped if atom is rule.consequent else rule.consequent
                    changed = evolve(rule, consequent=consequent, **parts)
                    yield f"swap {i} and {j} of atom {place} in {rule.name}", with_rule(rule, changed)
    for number, goal in enumerate(program.goals):
        for i, argument in enumerate(goal.item.arguments):
            columns = (*goal.item.arguments[:i], Variable("Anything"), *goal.item.arguments[i + 1 :])
            if not (isinstance(argument, Variable) and argument.name.startswith("_")):
                loose = evolve(goal, item=Atom(goal.item.relation, columns))
                goals = (*program.goals[:number], loose, *program.goals[number + 1 :])
                yield f"loosen column {i} of goal {number}", evolve(program, goals=goals)


def mutants(spec):
    """By name, those that the checker lets through."""
    found = {}
    for name, program in _changes(load_program(spec)):
        declared = {name: r for name, r in program.relations.items() if r.kind in ("item", "input")}
        try:
            found[name] = check(evolve(program, relations=declared))
        except DeductiveError:
            continue
    return found


@cache
def _cases():
    by_grammar = {}
    for row in expected_rows("cfg"):
        if len(row["sentence"].split()) <= 5 and "capture" not in row["grammar"]:
            by_grammar.setdefault(row["grammar"], []).append(row["sentence"])
    return [
        (Grammar.from_string(text, kind), sentences.split("|")) for kind, text, sentences in MORE_CASES
    ] + [(Grammar.load(CASES / name), sentences) for name, sentences in by_grammar.items()]


def _answers(program, grammar, sentences):
    parser = Parser(program, grammar, "inside", backend="python", max_items=20_000)
    for result in map(parser.parse, sentences):
        count = origin_of(result).value(Counting())[0]
        trees = sorted(map(str, result.trees())) if count < 20 else None
        yield count, round(result.log_value or 0.0, 6) if result.value != math.inf else None, trees


@cache
def _right_answers(spec):
    program, answered = load_program(spec), []
    for grammar, sentences in _cases():
        try:
            answered.append((grammar, sentences, list(_answers(program, grammar, sentences))))
        except (DeductiveError, ValueError):
            continue
    return answered


def changes_an_answer(spec, mutant):
    """On fixed cases, against the spec that it came from."""
    try:
        return any(
            list(_answers(mutant, g, sentences)) != right for g, sentences, right in _right_answers(spec)
        )
    except (DeductiveError, AssertionError, LookupError, ValueError):
        return True
