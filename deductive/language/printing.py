"""Syntax back to text."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import Any

from attrs import evolve

from deductive.basics.terms import opening, show
from deductive.language.estimates import whole
from deductive.language.sequences import sequence_names
from deductive.language.syntax import (
    CONS,
    EXTREMES,
    Along,
    Atom,
    Comparison,
    Compound,
    Condition,
    Constant,
    Lookup,
    Negation,
    OfSequence,
    Pattern,
    Program,
    Relation,
    Rule,
    Variable,
    is_arithmetic,
    parts,
    reads,
    rewrite,
    with_arguments,
)


def written(part: Pattern | Condition) -> str:
    """A pattern or condition as a spec would have it."""
    match part:
        case Variable(name):
            return "_" if name.startswith("_#") else name
        case Constant(str(atom)) if not re.fullmatch(r"[a-z]\w*", atom):
            return "'" + re.sub(r"(['\\])", r"\\\1", atom) + "'"
        case Constant(value):
            return show(value)
        case Compound(functor, arguments) if functor == CONS:
            members = []
            rest: Pattern = part
            while isinstance(rest, Compound) and rest.functor == CONS:
                members.append(written(rest.arguments[0]))
                rest = rest.arguments[1]
            return f"[{', '.join(members)}{'' if rest == Constant(()) else ' | ' + written(rest)}]"
        case Compound("-", (Constant(0), negated)):
            return f"-{written(negated)}"
        case Compound(functor, arguments) if functor in EXTREMES:
            return written(Compound(functor.lstrip("#"), arguments))
        case Negation(atom):
            return f"not {written(atom)}"
        case Compound(operator, arguments) if is_arithmetic(part):
            return f" {operator} ".join(map(written, arguments))
        case Comparison(operator, sides):
            return f" {operator} ".join(map(written, sides))
        case Compound(name, arguments) | Atom(name, arguments):
            return f"{opening(name)}{', '.join(map(written, arguments))})" if arguments else name
    raise TypeError(part)


def written_spec(program: Program) -> str:
    """A checked program as a spec with the same values and trees. What the system has named gets a name anew."""
    program = whole(program)
    relations = _fresh_names(program.relations, str.lower)
    rules = _fresh_names([rule.name for rule in program.rules], str)
    lines = [f"requires {', '.join(one.name for one in program.requires)}"] * bool(program.requires)
    lines += [f"sequence {name}" for name in sequence_names(program.relations)]
    lines += [
        _written_declaration(relation, relations[name])
        for name, relation in program.relations.items()
        if relation.kind in ("item", "input") and not isinstance(relation, OfSequence)
    ]
    lines += ["", *(_written_rule(rule, rules[rule.name], relations, program) for rule in program.rules), ""]
    for goal in program.goals:
        item, *conditions = map(_writer((goal.item, *goal.conditions), relations), goal.body)
        lines.append(f"goal {item}{' if ' * bool(conditions)}{', '.join(conditions)}")
    return "\n".join([*lines, *written_estimates(program)]) + "\n"


def _written_declaration(relation: Relation, name: str) -> str:
    columns = [
        f"{column.name}: {f'position({column.sequence})' if isinstance(column, Along) else column.type}"
        for column in relation.columns
    ]
    looked_up = f" -> {columns.pop()}" if isinstance(relation, Lookup) else ""
    given = ", ".join(relation.columns[at].name for at in relation.given or ())
    order = ", ".join(map(written, relation.order))
    rest = looked_up + f" given {given}" * bool(given) + f" order {order}" * bool(order)
    return f"{relation.kind} {name}({', '.join(columns)}){rest}"


def written_estimates(program: Program) -> list[str]:
    """Each sum is back in the column that the checker took it from."""
    lines = []
    for estimate in program.estimates.clauses:
        made = [
            test
            for test in estimate.conditions
            if isinstance(test, Comparison) and written(test).startswith("#")
        ]
        sums = {test.arguments[0]: test.arguments[1] for test in made}

        def restored(pattern: Pattern, sums: Mapping[Pattern, Pattern] = sums) -> Pattern | None:
            return rewrite(sums[pattern], restored) if pattern in sums else None

        item, *conditions, factors = (
            ", ".join(
                written(with_arguments(part, tuple(rewrite(own, restored) for own in part.arguments)))
                for part in parts
            )
            for parts in (
                *zip(test for test in estimate.conditions if test not in made),
                estimate.antecedents,
            )
        )
        lines.append(f"estimate {item} by {factors}{' if ' * bool(conditions)}{', '.join(conditions)}")
    return lines


def _fresh_names(names: Collection[str], spelled: Callable[[str], str]) -> dict[str, str]:
    found = {name: name for name in names if "#" not in name}
    for name in (name for name in names if "#" in name):
        fresh = spelled(re.sub(r"\W", "_", name).strip("_"))
        while fresh in found.values():
            fresh += "_"
        found[name] = fresh
    return found


def _writer(clause: tuple[Pattern | Condition, ...], relations: Mapping[str, str]) -> Callable[[Any], str]:
    """For the parts of one clause. A blank that a pass has used twice needs a name too."""
    uses = Counter(one.name for one in parts(*clause) if isinstance(one, Variable))
    names = _fresh_names(
        [name for name in uses if not name.startswith("_#") or uses[name] > 1], lambda name: f"V{name}"
    )

    def renamed(one: Pattern) -> Pattern | None:
        return Variable(names[one.name]) if isinstance(one, Variable) and one.name in names else None

    def write(part: Any) -> str:
        if isinstance(part, Negation):
            return f"not {write(part.atom)}"
        if isinstance(part, Atom):
            part = evolve(part, relation=relations[part.relation])
        if isinstance(part, Atom | Comparison):
            return written(with_arguments(part, tuple(rewrite(one, renamed) for one in part.arguments)))
        return written(rewrite(part, renamed))

    return write


def _written_rule(rule: Rule, name: str, relations: Mapping[str, str], program: Program) -> str:
    write = _writer((*rule.body, *rule.results), relations)
    is_axiom = not any(program.relations[atom.relation].kind == "item" for atom in reads(rule.body))
    words = [
        "axiom" if rule.axiom or is_axiom else "rule",
        f"{name}:",
        ", ".join(map(write, rule.antecedents)),
        "---",
    ]
    words += ["if", ", ".join(map(write, rule.conditions))] * bool(rule.conditions)
    words.append(write(rule.consequent))
    if rule.builds:
        trees = {"builds": rule.builds.label, "over": rule.builds.over, "awaiting": rule.builds.awaiting}
        words += [f"{keyword} {write(one)}" for keyword, one in trees.items() if one is not None]
    return " ".join(filter(None, [*words, "attaches" * rule.attaches]))
