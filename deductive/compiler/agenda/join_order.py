"""The order in which a rule's conditions are evaluated."""

from collections.abc import Mapping, Set

from deductive.compiler.agenda.windows import Window, find_window
from deductive.language.binding import is_ready
from deductive.language.syntax import (
    Atom,
    Comparison,
    Condition,
    Negation,
    Relation,
    Variable,
    atoms,
    parts,
    variables,
)


def join_order(
    body: tuple[Condition, ...], trigger: int | None, relations: Mapping[str, Relation]
) -> list[int | Window]:
    """Greedily, the condition that is likely to have the fewest matches next. Indices into `body`."""
    bound = set() if trigger is None else set(variables(body[trigger]))
    waiting = [index for index in range(len(body)) if index != trigger]
    order: list[int | Window] = []

    def places(atom: Atom) -> set[Variable]:
        return set(variables(*(atom.arguments[column] for column in relations[atom.relation].positions)))

    def scans(atom: Atom) -> bool:
        """Whether it would be read from end to end, once for each position that is already bound."""
        moving = {place for other in atoms(body) if other.relation != "length" for place in places(other)}
        unanchored = len(places(atom) - bound) == len(relations[atom.relation].positions) > 0
        return unanchored and atom.relation != "length" and bool(moving & bound)

    def cost(index: int) -> tuple[bool, int, int, bool]:
        condition = body[index]
        if isinstance(condition, Comparison):
            return False, 0, 0, False
        if isinstance(condition, Negation):
            if relations[condition.atom.relation].given is None:
                return False, 1, 0, False
            condition = condition.atom
        relation = relations[condition.relation]
        overtakes = any(earlier < index and isinstance(body[earlier], Atom) for earlier in waiting)
        free = len(set(variables(condition)) - bound)
        return (
            scans(condition),
            _breadth(condition, relation, bound, overtakes),
            free,
            relation.kind == "item",
        )

    while waiting:
        chosen = min((index for index in waiting if is_ready(body[index], bound, relations)), key=cost)
        if isinstance(atom := body[chosen], Atom) and scans(atom):
            scanned = variables(
                *(body[at] for at in waiting if isinstance(one := body[at], Atom) and scans(one))
            )
            if window := find_window(scanned, [body[at] for at in waiting], bound):
                order.append(window)
                bound.add(window.variable)
                continue
        waiting.remove(chosen)
        order.append(chosen)
        bound.update(variables(body[chosen]))
    return order


def _breadth(atom: Atom, relation: Relation, bound: Set[Variable], overtakes: bool) -> int:
    """A rank for how many matches to expect. A call into Python waits for the relations written before it."""
    if relation.given is not None:
        return 5 if overtakes else 2
    keyed = {
        relation.columns[column].type == "position"
        for column, argument in enumerate(atom.arguments)
        if any(part in bound for part in parts(argument))
    }
    if set(variables(atom)) <= bound or atom.relation == "length" or (atom.relation == "word" and keyed):
        return 1
    places = [atom.arguments[column] for column in relation.positions]
    if True in keyed and len(places) == 2 and places[0] == places[1]:
        return 2  # Few spans are empty.
    if keyed:
        return 3 if False in keyed else 4
    return 6 if atom.relation in ("word", "start") else 7
