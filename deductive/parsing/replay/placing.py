"""A spec whose rules try a production only where the tree has it.

A predictive strategy would otherwise try each of the tree's words at each position.

    production(A, Rhs) --- if want(A, I)  edge(A, Rhs, I, I)
    production#at(A, Rhs, I) --- if want(A, I)  edge(A, Rhs, I, I)
"""

from collections.abc import Container, Iterable, Iterator

from attrs import evolve

from deductive.compiler.staging import sentence_relations
from deductive.language import builtin
from deductive.language.syntax import Atom, Column, Goal, Negation, Program, Rule, Variable, reads

BINARIZED = ("empty", "unary", "binary", "lexical")
RULE_RELATIONS = ("production", *BINARIZED)
AT = "#at"


def placed(program: Program, relations: Iterable[str], whole: Container[str]) -> Program:
    """Of these relations, in the rules that conclude none of `whole`. A rule has a copy for each of its positions."""
    copies = {
        name + AT: evolve(
            relation, name=name + AT, kind="sentence", columns=(*relation.columns, Column("At", "position"))
        )
        for name in relations
        if (relation := program.relations.get(name))
    }

    def versions(rule: Rule) -> Iterator[Rule]:
        places = [at for at, atom in enumerate(rule.antecedents) if atom.relation + AT in copies]
        made = (rule.consequent.arguments[at] for at in program.relations[rule.consequent.relation].positions)
        positions = list(dict.fromkeys(pattern for pattern in made if isinstance(pattern, Variable)))
        if len(places) != 1 or not positions or rule.consequent.relation in whole:
            yield rule
            return
        for number, position in enumerate(positions):
            atoms = list(rule.antecedents)
            atom = atoms[places[0]]
            atoms[places[0]] = evolve(
                atom, relation=atom.relation + AT, arguments=(*atom.arguments, position)
            )
            yield evolve(rule, name=f"{rule.name}#{number}", antecedents=tuple(atoms))

    rules = tuple(version for rule in program.rules for version in versions(rule))
    return evolve(program, relations=program.relations | copies, rules=rules)


def with_trees_in_sentences(program: Program) -> Program:
    """No rule that builds is left to the grammar's chart, which knows no tree."""
    anywhere, passing = Atom("length", (Variable("_#length"),)), sentence_relations(program)
    rules = (
        evolve(rule, conditions=(*rule.conditions, anywhere))
        if rule.builds and rule.consequent.relation not in passing
        else rule
        for rule in program.rules
    )
    return evolve(
        program, relations={"length": builtin.RELATIONS["length"]} | program.relations, rules=tuple(rules)
    )


def needed_whole(program: Program, for_every_condition: bool) -> set[str]:
    """The relations that must keep their items off the tree too: all that its negations need, or all its conditions."""
    clauses: list[Rule | Goal] = [*program.rules, *program.goals]
    conditions = (condition for clause in clauses for condition in clause.conditions)
    needed = tuple(
        condition for condition in conditions if for_every_condition or isinstance(condition, Negation)
    )
    whole = set[str]()
    while more := {atom.relation for atom in reads(needed)} - whole:
        whole |= more
        needed = tuple(
            part for rule in program.rules if rule.consequent.relation in more for part in rule.body
        )
    return whole
