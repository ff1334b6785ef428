"""A spec that counts another's items and inferences, since loops store neither.

The rules keep only whether an item holds, and each item gets a copy whose value is one.
A rule's inferences are then the derivations of one more rule.

    rule split:  span(I, J), span(J, K)  ---  bare(I, K)
                 #what(1), #one_span(I, J), #one_span(J, K), #one_bare(I, K)  ---  #total
"""

from attrs import evolve

from deductive.compiler.staging import sentence_relations
from deductive.language.syntax import Atom, Column, Constant, Goal, Program, Relation, Rule, Variable

#: The input whose one fact says what is counted: 0 for items, and 1 for inferences.
WHAT = "#what"
_TOTAL = Atom("#total", ())


def census(program: Program, staged: bool) -> Program:
    """If `staged`, what lasts for the grammar is not counted."""
    counted = sentence_relations(program) if staged else program.relations.keys()
    items = {name: relation for name, relation in program.relations.items() if relation.kind == "item"}
    rules = [Rule(rule.name, (), rule.body, rule.consequent) for rule in program.rules]

    def once(atom: Atom) -> Atom:
        return evolve(atom, relation=f"#one_{atom.relation}") if atom.relation in items else atom

    for name, relation in items.items():
        every = Atom(name, tuple(Variable(f"X{place}") for place in range(len(relation.columns))))
        rules.append(Rule(name, (), (every,), once(every)))
        rules += [Rule(name, (Atom(WHAT, (Constant(0),)), once(every)), (), _TOTAL)] * (name in counted)
    for rule in (rule for rule in program.rules if rule.consequent.relation in counted):
        factors = Atom(WHAT, (Constant(1),)), *map(once, (*rule.antecedents, rule.consequent))
        rules.append(Rule(rule.name, factors, rule.conditions, _TOTAL))
    added = [evolve(relation, name=f"#one_{name}") for name, relation in items.items()]
    added += [Relation(WHAT, (Column("K", "int"),), "input"), Relation(_TOTAL.relation, (), "item")]
    relations = program.relations | {relation.name: relation for relation in added}
    return evolve(program, relations=relations, rules=tuple(rules), goals=(Goal(_TOTAL, ()),))
