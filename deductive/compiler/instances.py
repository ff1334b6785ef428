"""A spec whose items are the instances of another's rules, each with its expected count as its value.

    binary(A, B, C), span(B, I, J), span(C, J, K) --- span(A, I, K)
    binary(A, B, C), span(B, I, J), span(C, J, K), #outside0(A, I, K) --- #instance0(A, B, C, I, J, K)

The other's items are facts here, with their inside values as weights. So any chart can list its inferences again,
from those of its items that matter.
"""

from collections.abc import Callable, Collection, Container, Sequence

from attrs import evolve

from deductive.compiler.guidance import beam_versions, kept_name
from deductive.language.binding import determined
from deductive.language.syntax import (
    Atom,
    Column,
    Condition,
    Negation,
    Pattern,
    Program,
    Relation,
    Rule,
    Variable,
    atoms,
    parts,
    variables,
)


def instance_name(rule: int) -> str:
    return f"#instance{rule}"


def outside_name(rule: int) -> str:
    return f"#outside{rule}"


def holding_name(relation: str) -> str:
    """A condition reads this, which has all the items, on a parse or not."""
    return f"#holds_{relation}"


def instance_variables(rule: Rule, program: Program) -> list[Variable]:
    """Those that an inference fixes, as they first occur. One that only a condition binds could have many values."""
    lengths = (atom for atom in atoms(rule.body) if atom.relation == "length")
    fixed = determined(variables(*rule.antecedents, *rule.results, *lengths), rule.conditions)
    # The checker has moved each sum out of its atom, so the order is that of the text.
    every = [
        part
        for part in parts(*rule.body, *rule.results)
        if isinstance(part, Variable) and part in fixed and part.name[0] != "#"
    ]
    return list(
        dict.fromkeys(
            sorted(
                every,
                key=lambda variable: (
                    (variable.location.line, variable.location.column) if variable.location else (0, 0)
                ),
            )
        )
    )


def with_instances(
    program: Program,
    lasting: Container[str],
    pruned: Collection[str],
    key: Callable[[Rule], Sequence[Pattern]],
) -> Program:
    """Instances with the same `key` are one item. The `lasting` relations are derived as before.

    Those that a beam has `pruned` are read in other cells only as far as it kept them.
    """
    relations, rules = (
        dict(program.relations),
        [rule for rule in program.rules if rule.consequent.relation in lasting],
    )
    passing = [
        name for name, relation in relations.items() if relation.kind == "item" and name not in lasting
    ]
    for name in passing:
        relations[name] = evolve(relations[name], kind="sentence", order=())
        relations[holding_name(name)] = evolve(relations[name], name=holding_name(name))
    relations |= {kept_name(name): evolve(relations[name], name=kept_name(name)) for name in pruned}

    def holding(part: Condition) -> Condition:
        if isinstance(part, Negation):
            return evolve(part, atom=holding(part.atom))  # type: ignore[arg-type]
        return (
            evolve(part, relation=holding_name(part.relation))
            if isinstance(part, Atom) and part.relation in passing
            else part
        )

    for number, rule in enumerate(program.rules):
        above, made = (
            evolve(rule.consequent, relation=outside_name(number)),
            Atom(instance_name(number), tuple(key(rule))),
        )
        relations[above.relation] = Relation(
            above.relation, relations[rule.consequent.relation].columns, "sentence"
        )
        relations[made.relation] = Relation(
            made.relation, (Column("X", "term"),) * len(made.arguments), "item"
        )
        counting = Rule(rule.name, (*rule.antecedents, above), tuple(map(holding, rule.conditions)), made)
        rules += beam_versions(counting, rule.consequent, program, pruned)
    return evolve(program, relations=relations, rules=tuple(rules), goals=())
