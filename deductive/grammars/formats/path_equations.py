"""PATR path equations, such as `<NP agr> = <VP agr>`."""

from collections.abc import Sequence
from typing import Any

from lark import Token

from deductive.basics.errors import InputError, suggestion
from deductive.features.atoms import NAME, feature_name
from deductive.features.builder import Builder, located
from deductive.features.clashes import clash_advice, clash_in
from deductive.features.spelling import spelled_name
from deductive.features.syntax import Locate
from deductive.features.workspace import Ref


def impose(builder: Builder, symbols: Sequence[int | None], sides: Sequence[Any], locate: Locate) -> None:
    """Unify the sides of an equation. `symbols` has the cell of each category, and `None` for each word."""
    workspace, location = builder.workspace, locate(sides[0].start_pos)
    names = [None if at is None else spelled_name(workspace.follow(at)[1].get(NAME)) for at in symbols]
    refs: list[Ref] = []
    for side in sides:
        if not (isinstance(side, Token) and side.type == "PATH"):
            refs.append(builder.build(side, locate))
            continue
        symbol, *path = side[1:-1].split()
        if refs and not path and symbol[0].islower() and symbol not in names:
            refs.append(builder.build(side.update(type="FORMULA"), locate))
            continue
        with located(locate((side.start_pos or 0) + side.index(symbol))):
            refs.append(_walk(builder, _category(symbol, names, symbols), symbol, path))
    for ref in refs[1:]:
        with located(location):
            workspace.unify(refs[0], ref)
            clash = clash_in(workspace)
        if clash:
            where = " ".join([sides[0].strip("<>⟨⟩〈〉 "), *clash.path])
            raise InputError(
                f"this equation contradicts the rest of its rule: "
                f"<{where}> cannot be both {clash.first} and {clash.second}",
                location,
                " ".join(clash_advice(clash.first, clash.second))
                or "Remove one of the two, or write a rule for each.",
            )


def _category(symbol: str, names: Sequence[str | None], symbols: Sequence[int | None]) -> int:
    by_place = {str(place): at for place, at in enumerate(symbols) if at is not None}
    if symbol in by_place:
        return by_place[symbol]
    places = [str(place) for place, name in enumerate(names) if name == symbol]
    if len(places) > 1:
        choices = " or ".join(f"<{place} ...>" for place in places)
        hint = f"Name it by its place, {choices}: the left side is 0, and the right side counts from 1."
        raise InputError(f"`{symbol}` is ambiguous: the rule has {len(places)} of them", hint=hint)
    if not places:
        known = list(dict.fromkeys(filter(None, names)))
        hint = f"A path begins with one of {', '.join(known)}, or with a category's place, counted from 0."
        raise InputError(f"`{symbol}` is not a symbol of this rule", hint=suggestion(symbol, known) or hint)
    return by_place[places[0]]


def _walk(builder: Builder, ref: Ref, symbol: str, path: Sequence[str]) -> Ref:
    """The value at the end of a path, which is made if it is not there."""
    workspace = builder.workspace
    for step, name in enumerate(path):
        at, cell = workspace.follow(ref)
        if cell is not None and type(cell) is not dict:
            value = cell if isinstance(cell, str) else "a sequence or term"
            raise InputError(
                "this equation contradicts the rest of its rule: "
                f"<{' '.join([symbol, *path[:step]])}> is {value}, which has no feature `{name}`"
            )
        if name not in (bundle := cell or {}):
            bundle = workspace.cells[int(at)] = bundle | {feature_name(name): workspace.add()}
        ref = bundle[name]
    return ref
