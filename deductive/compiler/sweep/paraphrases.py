"""Passes that put common ways of writing a rule into the sweep's terms."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from attrs import astuple, evolve

from deductive.compiler.folding import keeping
from deductive.compiler.positions import definitions
from deductive.compiler.sweep.relations import is_placed, placed_atoms
from deductive.language.syntax import (
    SUMMED,
    Atom,
    Builds,
    Column,
    Comparison,
    Compound,
    Constant,
    Goal,
    Negation,
    Pattern,
    Program,
    Relation,
    Rule,
    Variable,
    atoms,
    parts,
    reads,
    rewrite,
    variables,
    with_arguments,
)

_ONE, _ZERO = Constant(1), Constant(0)


def name_word_ends(program: Program) -> Program:
    """`word(W, I, I + 1) --- span(A, I, I + 1)` becomes `word(W, I, K) --- span(A, I, K)`.

    The answers are the same only where each word is one step long, as it is outside lattices.
    """
    return evolve(program, rules=tuple(map(_with_named_ends, program.rules)))


def _with_named_ends(rule: Rule) -> Rule:
    for name, value in definitions(rule):
        for _, start, end in (atom.arguments for atom in atoms(rule.body) if atom.relation == "word"):
            if value in (Compound("+", (start, _ONE)), Compound("+", (_ONE, start))):
                return _with_named_ends(substituted(rule, name, value, end))
            if value == Compound("-", (end, _ONE)):
                return _with_named_ends(substituted(rule, name, value, start))
    return rule


def substituted(rule: Rule, name: Variable, value: Pattern, new: Pattern) -> Rule:
    """Without that definition, and with `new` for the variable."""

    def pattern(old: Pattern) -> Pattern:
        return rewrite(old, lambda found: new if found == name else None)

    def changed(part: Any) -> Any:
        return with_arguments(part, tuple(map(pattern, part.arguments)))

    dropped = Comparison("=", (name, value)), Comparison("=", (value, name))
    return evolve(
        rule,
        antecedents=tuple(map(changed, rule.antecedents)),
        conditions=tuple(changed(condition) for condition in rule.conditions if condition not in dropped),
        consequent=changed(rule.consequent),
        builds=rule.builds
        and Builds(*(part and pattern(part) for part in astuple(rule.builds, recurse=False))),
    )


def negate_other_words(program: Program) -> Program:
    """`word(V, I, K) --- if V != W` becomes `word(_, I, K) --- if not word(W, I, K)`, which pairs no two words.

    The answers are the same only where no two words share a span, as they do not outside lattices. If the word is
    joined with an item, the test moves to a rule of its own, which has a conclusion for each W.
    """
    relations, rules = dict(program.relations), list(program.rules)
    for number, rule in enumerate(program.rules):
        for word, test, other in islice(_other_words(rule), 1):
            kept = tuple(condition for condition in rule.conditions if condition != test)
            absent = Negation(Atom("word", (other, *word.arguments[1:])))
            ranges = [
                atom for atom in atoms(rule.body) if other in variables(atom) and not is_placed(program, atom)
            ]
            if placed_atoms(program, rule) == [word]:
                rules[number] = evolve(rule, conditions=(*kept, absent))
            elif ranges and relations[ranges[0].relation].given is None:
                name = f"{rule.name}{SUMMED}word"
                relations[name], made = (
                    Relation(name, relations["word"].columns, "item"),
                    Atom(name, absent.arguments),
                )
                antecedents = tuple(made if atom == word else atom for atom in rule.antecedents)
                rules[number] = evolve(rule, antecedents=antecedents, conditions=kept)
                rules.append(Rule(name, (word,), (keeping(ranges[0], [other], name), absent), made))
    return evolve(program, relations=relations, rules=tuple(rules))


def _other_words(rule: Rule) -> Iterator[tuple[Atom, Comparison, Variable]]:
    uses = Counter(parts(*rule.body, *rule.results))
    for word in (
        atom for atom in rule.antecedents if atom.relation == "word" and uses[atom.arguments[0]] == 2
    ):
        for test in (
            condition
            for condition in rule.conditions
            if isinstance(condition, Comparison) and condition.operator == "!="
        ):
            for own, other in (test.arguments, test.arguments[::-1]):
                if own == word.arguments[0] and isinstance(own, Variable) and isinstance(other, Variable):
                    yield word, test, other


def place_goal_items(program: Program) -> Program:
    """`span(S, 0, N) --- if length(N) sentence` concludes `sentence(0, N)`, if nothing but a goal reads that."""
    read = {atom.relation for rule in program.rules for atom in reads(rule.body)}
    read |= {atom.relation for goal in program.goals for atom in reads(goal.conditions)}
    for name in dict.fromkeys(
        goal.item.relation for goal in program.goals if not is_placed(program, goal.item)
    ):
        own = [rule for rule in program.rules if rule.consequent.relation == name]
        if own and name not in read and all(_length(rule) and placed_atoms(program, rule) for rule in own):
            program = _placed(program, name)
    return program


def _length(rule: Rule) -> Pattern | None:
    return next((atom.arguments[0] for atom in atoms(rule.body) if atom.relation == "length"), None)


def _placed(program: Program, name: str) -> Program:
    def spanning(atom: Atom, length: Any) -> Atom:
        return evolve(atom, arguments=(*atom.arguments, _ZERO, length))

    relation, end = program.relations[name], Variable("#length")
    columns = *relation.columns, Column("#start", "position"), Column("#end", "position")
    rules = (
        evolve(rule, consequent=spanning(rule.consequent, _length(rule)))
        if rule.consequent.relation == name
        else rule
        for rule in program.rules
    )
    goals = (
        Goal(spanning(goal.item, end), (*goal.conditions, Atom("length", (end,))))
        if goal.item.relation == name
        else goal
        for goal in program.goals
    )
    relations = program.relations | {name: evolve(relation, columns=columns)}
    return evolve(program, relations=relations, rules=tuple(rules), goals=tuple(goals))
