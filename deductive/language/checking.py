"""From a program as written to one that the planner can trust."""

from collections.abc import Mapping
from typing import Any, TypeGuard, TypeVar, cast

from attrs import evolve

from deductive.basics.errors import InputError, suggestion
from deductive.basics.hooks import registered_hooks
from deductive.basics.terms import Terminal
from deductive.language import builtin
from deductive.language.binding import unbound
from deductive.language.displays import check_displays
from deductive.language.estimates import set_apart
from deductive.language.extremes import read_extremes
from deductive.language.firing import firing_rules
from deductive.language.printing import written
from deductive.language.sequences import read_sequences, require_sequence
from deductive.language.strata import strata
from deductive.language.syntax import (
    EXTREMES,
    Along,
    Atom,
    Column,
    Comparison,
    Compound,
    Condition,
    Constant,
    Estimate,
    Goal,
    Negation,
    OfSequence,
    Pattern,
    Program,
    Relation,
    Rule,
    Variable,
    atoms,
    is_arithmetic,
    is_blank,
    reads,
    rewrite,
    variables,
    with_arguments,
)
from deductive.language.type_check import Types

#: Each relation in a rule is a nested loop, and Python compiles no more than twenty of those.
LONGEST_RULE = 16
MOST_COLUMNS = 32

Clause = TypeVar("Clause", Rule, Goal)


def check(program: Program) -> Program:
    """Raise at the first fault. In the result, arithmetic stands only in comparisons."""
    for relation in program.relations.values():
        _check_declaration(relation)
        for column in relation.columns:
            if isinstance(column, Along):
                require_sequence(column.sequence, program.relations, column.location)
    for requirement in program.requires:
        if requirement.name not in builtin.REQUIREMENTS:
            hint = suggestion(requirement.name, builtin.REQUIREMENTS)
            known = f"A spec may require {', '.join(builtin.REQUIREMENTS)}."
            raise InputError(f"unknown requirement `{requirement.name}`", requirement.location, hint or known)
    scope = builtin.LIST_HOOKS | _hook_relations() | _weights(program) | builtin.RELATIONS | program.relations
    rules = tuple(_check_clause(rule, scope) for rule in program.rules)
    goals = tuple(_check_clause(goal, scope) for goal in program.goals)
    estimates = tuple(cast(Estimate, _check_clause(cast(Rule, e), scope)) for e in program.estimates.clauses)
    if not goals:
        example = "Say which items answer the question, as in `goal span(S, 0, N) if start(S), length(N)`."
        raise InputError("the spec has no goal", program.location, example)
    check_displays(program, scope)
    rules = firing_rules(evolve(program, relations=scope, rules=rules, goals=goals))
    bodies = [rule.body for rule in rules + estimates] + [goal.body for goal in goals]
    used = {atom.relation: scope[atom.relation] for body in bodies for atom in reads(body)}
    declared = {
        name: relation
        for name, relation in program.relations.items()
        if not (isinstance(relation, OfSequence) and relation.measure == "position")
    }
    program = evolve(program, relations=declared | used, rules=rules, goals=goals)
    strata(program)
    return set_apart(program, estimates) if estimates else program


def _weights(program: Program) -> dict[str, Relation]:
    names = (atom.relation for rule in program.rules + program.estimates.clauses for atom in rule.antecedents)
    return {name: Relation(name, (), "weight") for name in names if name[0] in "-.0123456789"}


def _hook_relations() -> dict[str, Relation]:
    return {
        name: Relation(
            name,
            tuple(Column(f"{mode}{i + 1}", "term") for i, mode in enumerate(hook.modes)),
            "hook",
            tuple(i for i, mode in enumerate(hook.modes) if mode == "+"),
        )
        for name, hook in registered_hooks().items()
    }


def _check_declaration(relation: Relation) -> None:
    if relation.name in builtin.RELATIONS:
        raise InputError(
            f"`{relation.name}` is a built-in relation", relation.location, "Choose another name."
        )
    if len(relation.columns) > MOST_COLUMNS:
        raise InputError(f"a relation has at most {MOST_COLUMNS} columns", relation.location)
    types: dict[str, str] = {}
    for column in relation.columns:
        if column.type not in builtin.TYPES:
            hint = suggestion(column.type, builtin.TYPES) or f"The types are {', '.join(builtin.TYPES)}."
            raise InputError(f"unknown type `{column.type}`", column.location, hint)
        if column.name in types and column.name != "_":
            raise InputError(f"`{relation.name}` has two columns called {column.name}", column.location)
        types[column.name] = column.type
    for variable in variables(*relation.order):
        if variable.name not in types:
            message = f"`{relation.name}` has no column `{written(variable)}` to order by"
            raise InputError(message, variable.location, suggestion(variable.name, types))


def _check_clause(clause: Clause, scope: Mapping[str, Relation]) -> Clause:
    for part in ("conditions", "antecedents") if isinstance(clause, Rule) else ("conditions",):
        read: Any = {part: tuple(read_sequences(condition, scope) for condition in getattr(clause, part))}
        clause = evolve(clause, **read)
    conclusion = clause.consequent if isinstance(clause, Rule) else clause.item
    for atom in [*reads(clause.body), conclusion]:
        _check_atom(atom, scope)
    clause = cast(Clause, _with_extremes(clause, scope))
    conclusion = clause.consequent if isinstance(clause, Rule) else clause.item
    if scope[conclusion.relation].kind != "item":
        role = {Rule: "a consequent", Goal: "a goal", Estimate: "what is estimated"}[type(clause)]
        raise InputError(f"{role} must be an item, and `{conclusion.relation}` is not", conclusion.location)
    if len(atoms(clause.body)) > LONGEST_RULE or len(clause.body) > 4 * LONGEST_RULE:
        raise InputError(
            f"a rule joins at most {LONGEST_RULE} relations", clause.location, "Split it in two."
        )
    types = Types(scope)
    for condition in sorted((*clause.body, conclusion), key=lambda part: isinstance(part, Comparison)):
        types.check(condition)
    if isinstance(clause, Rule):
        _check_rule(clause, scope, types)
    clause = cast(Clause, _normalized(clause))
    results = clause.results if isinstance(clause, Rule) else ()
    if free := [v for v in unbound(clause.body, results, scope) if not v.name.startswith("#")]:
        _refuse_negated_only(free[0], clause)
        others = [variable.name for variable in variables(*clause.body) if variable not in free]
        advice = (
            "Use it in an antecedent or in a relation after `if`, such as `position(I)`, or set it with `=`."
        )
        message = f"nothing binds the variable `{written(free[0])}`"
        raise InputError(message, free[0].location, suggestion(free[0].name, others) or advice)
    return clause


def _with_extremes(clause: Rule | Goal, scope: Mapping[str, Relation]) -> Rule | Goal:
    if isinstance(clause, Goal):
        item, *conditions = read_extremes(clause.body, scope)
        return evolve(clause, item=item, conditions=tuple(conditions))
    consequent, *body = read_extremes((clause.consequent, *clause.body), scope)
    above, beside = body[: len(clause.antecedents)], body[len(clause.antecedents) :]
    return evolve(clause, antecedents=tuple(above), conditions=tuple(beside), consequent=consequent)


def _refuse_negated_only(variable: Variable, clause: Rule | Goal) -> None:
    negations = [part for part in clause.conditions if isinstance(part, Negation)]
    if variable in variables(*negations) and not is_blank(variable):
        raise InputError(
            f"nothing binds the variable `{written(variable)}`: a negation cannot",
            variable.location,
            "Bind it in an antecedent or another condition, or write `_` for any value.",
        )


def _check_atom(atom: Atom, scope: Mapping[str, Relation]) -> None:
    if atom.relation not in scope:
        advice = "Declare it with `item` or `input`, or load the hook of that name with --plugin."
        message = f"undeclared relation `{atom.relation}`"
        raise InputError(message, atom.location, suggestion(atom.relation, scope) or advice)
    columns = scope[atom.relation].columns
    if len(atom.arguments) != len(columns):
        raise InputError(
            f"wrong arity: `{atom.relation}` takes {len(columns)} argument{'s' * (len(columns) != 1)}, "
            f"not {len(atom.arguments)}",
            atom.location,
            f"It is {atom.relation}({', '.join(f'{column.name}: {column.type}' for column in columns)}).",
        )


def _check_rule(rule: Rule, scope: Mapping[str, Relation], types: Types) -> None:
    for atom in rule.antecedents:
        hook = registered_hooks().get(atom.relation)
        if scope[atom.relation].kind == "hook" and not (hook and hook.weighted):
            advice = "Move it after `if`, or register it with `weighted=True`."
            raise InputError(f"the hook `{atom.relation}` has no weight", atom.location, advice)
    items = [atom for atom in atoms(rule.body) if scope[atom.relation].kind == "item"]
    reads_items = any(scope[atom.relation].kind == "item" for atom in reads(rule.body))
    if rule.axiom and items:
        message = f"axiom `{rule.name}` uses the item `{items[0].relation}`"
        raise InputError(message, items[0].location, "An axiom uses no item: call it a `rule`.")
    if not rule.axiom and not reads_items:
        raise InputError(f"rule `{rule.name}` uses no item", rule.location, "Call it an `axiom`.")
    if rule.builds:
        types.expect(rule.builds.label, "term", "`builds`")
        for members in rule.builds.arguments[1:]:
            types.expect(members, "list", "`over` or `awaiting`")


def _normalized(clause: Rule | Goal) -> Rule | Goal:
    """Move sums out of atoms into equations, and read the atoms in columns of words as terminals.

    Each `min` and `max` gets an equation of its own, so that what is left of a sum can be solved.
    """
    equations: list[Condition] = []

    def is_extreme(pattern: Pattern) -> TypeGuard[Compound]:
        return isinstance(pattern, Compound) and pattern.functor in EXTREMES

    def within(pattern: Compound) -> Compound:
        return evolve(pattern, arguments=tuple(rewrite(part, name_extreme) for part in pattern.arguments))

    def named(pattern: Compound) -> Variable:
        value = within(pattern)
        variable = Variable(f"#sum{len(equations)}", location=pattern.location)
        equations.append(Comparison("=", (variable, value), location=pattern.location))
        return variable

    def name_sum(pattern: Pattern) -> Pattern | None:
        return named(pattern) if isinstance(pattern, Compound) and is_arithmetic(pattern) else None

    def name_extreme(pattern: Pattern) -> Pattern | None:
        return named(pattern) if is_extreme(pattern) else None

    def plain(part: Condition) -> Any:
        if isinstance(part, Comparison):
            left, right = part.arguments
            if part.operator == "=" and isinstance(left, Variable) and is_extreme(right):
                return with_arguments(part, (left, within(right)))
            return with_arguments(part, (rewrite(left, name_extreme), rewrite(right, name_extreme)))
        arguments = [rewrite(argument, name_sum) for argument in part.arguments]
        if (column := builtin.WORD_COLUMNS.get(reads((part,))[0].relation)) is not None:
            word = arguments[column]
            if isinstance(word, Constant) and isinstance(word.value, str):
                arguments[column] = evolve(word, value=Terminal(word.value))
        return with_arguments(part, tuple(arguments))

    if isinstance(clause, Rule):
        clause = evolve(
            clause, antecedents=tuple(map(plain, clause.antecedents)), consequent=plain(clause.consequent)
        )
    else:
        clause = evolve(clause, item=plain(clause.item))
    return evolve(clause, conditions=(*map(plain, clause.conditions), *equations))
