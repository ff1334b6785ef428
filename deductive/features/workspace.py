"""Unification, on graphs thawed into a scratch list of cells. Nothing here recurses.

A frozen `Graph` numbers its nodes in the order that a breadth-first walk from node 0 meets them, taking
features alphabetically. So two graphs that are equal up to renaming are equal tuples.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from deductive.basics.errors import InputError, LimitError
from deductive.features import logic
from deductive.features.atom_sets import AtomSet
from deductive.features.atoms import (
    CONCATENATION,
    LIST,
    OPEN_LIST,
    SET,
    SLASH,
    TUPLE,
    UNION,
    Atom,
    Sequential,
    check_length,
    sequential,
)

#: An atom, or the number of a node.
Ref: TypeAlias = Atom | int
#: A bundle's feature names, a compound's kind, an `AtomSet` or, for a variable, `None`; then the values under it.
Node: TypeAlias = tuple[Any, tuple[Ref, ...]]
Graph: TypeAlias = tuple[Node, ...]
#: `None` for an unbound variable, a `Ref` to what the cell became, a `dict` for a bundle, an `AtomSet` or a
#: `Compound`. Cells are replaced and never changed, so workspaces can share them.
Cell: TypeAlias = Any
#: Two values to unify, the feature that leads to them, and the pair that it leads from.
Pair: TypeAlias = tuple[Ref, Ref, str, Any]

VARIABLE: Node = (None, ())
_RESULTS = {CONCATENATION: TUPLE, UNION: SET}


class Compound(NamedTuple):
    """A sequence, or a `Formula`, over values that are not all atoms."""

    kind: str
    parts: tuple[Ref, ...]


def thaw(graph: Iterable[Node], offset: int) -> list[Cell]:
    """A graph as the cells from `offset` on. A negative offset counts from the end of the workspace."""
    cells: list[Cell] = []
    for shape, values in graph:
        if not values and (shape is None or type(shape) is AtomSet):
            cells.append(shape)
            continue
        moved = [value + offset if type(value) is int else value for value in values] if offset else values
        is_bundle = type(shape) is tuple
        cells.append(dict(zip(shape, moved, strict=True)) if is_bundle else Compound(shape, tuple(moved)))
    return cells


def reached(graph: Graph, root: int) -> set[int]:
    """The nodes under one node, and that one."""
    found, agenda = {root}, [root]
    for number in agenda:
        for value in graph[number][1]:
            if type(value) is int and value not in found:
                found.add(value)
                agenda.append(value)
    return found


class Workspace:
    """Cells that unification merges. After a failure they are spoilt, and `failure` says where it was."""

    __slots__ = ("cells", "failure")

    def __init__(self, cells: list[Cell]) -> None:
        self.cells = cells
        self.failure: Pair | None = None

    def add(self, cell: Cell = None) -> int:
        self.cells.append(cell)
        return len(self.cells) - 1

    def load(self, graph: Graph) -> int:
        """Add a copy of a graph with variables of its own, and give its root."""
        root = len(self.cells)
        self.cells += thaw(graph, root)
        return root

    def follow(self, ref: Ref) -> tuple[Ref, Cell]:
        """What a value has become, and its cell. An atom is its own cell."""
        cell: Cell = ref
        while type(cell) is int:
            ref, cell = cell, self.cells[cell]
        return (cell if isinstance(cell, str) else ref), cell

    def unify(self, first: Ref, second: Ref) -> bool:
        cells = self.cells
        agenda: list[Pair] = [(first, second, "", None)]
        # Compounds wait for the rest, which may bind the variables that they are computed from.
        waiting: list[Pair] = []
        while agenda or waiting:
            if not agenda and not self._compare(waiting, agenda):
                return False
            pair = agenda.pop()
            # `follow`, written out: this loop is where parsing spends its time.
            one: Any = pair[0]
            other: Any = pair[1]
            left, right = one, other
            while type(left) is int:
                one, left = left, cells[left]
            while type(right) is int:
                other, right = right, cells[right]
            if one == other:
                continue
            if left is None and (type(right) is not Compound or self._end_of(other) != one):
                cells[one] = other
            elif right is None and (type(left) is not Compound or self._end_of(one) != other):
                cells[other] = one
            elif type(left) is dict and type(right) is dict and (SLASH in left) == (SLASH in right):
                cells[one], cells[other] = right | left, one
                for name, value in left.items():
                    if name in right and right[name] != value:
                        agenda.append((value, right[name], name, pair))
            elif (type(left) is Compound and right is not None) or (
                type(right) is Compound and left is not None
            ):
                waiting.append(pair)
            elif type(left) is AtomSet or type(right) is AtomSet:
                if not (self._narrow(one, other) if type(left) is AtomSet else self._narrow(other, one)):
                    self.failure = pair
                    return False
            elif type(left) is dict or left != right:
                self.failure = pair
                return False
        return True

    def _narrow(self, at: int, other: Ref) -> bool:
        """Unify the set in one cell with another value."""
        atoms, (other, cell) = self.cells[at], self.follow(other)
        if type(cell) is AtomSet and (common := atoms & cell):
            self.cells[int(other)] = common.simplified()
        elif cell not in atoms:
            return False
        self.cells[at] = other
        return True

    def _end_of(self, ref: Ref) -> Ref:
        """The last rest of a list. No list is its own rest, so `?x` does not unify with `[a | ?x]`."""
        ref, cell = self.follow(ref)
        while _kind(cell) == OPEN_LIST:
            ref, cell = self.follow(cell.parts[-1])
        return ref

    def _compare(self, waiting: list[Pair], agenda: list[Pair]) -> bool:
        """Move to the agenda the parts of one waiting pair whose two sides have the same form."""
        for index, pair in enumerate(waiting):
            (one, left), (other, right) = (self.follow(self._reduce(side, {})) for side in pair[:2])
            if one == other or left is None or right is None:
                agenda.append((one, other, *pair[2:]))
            elif _match_in_order(left, right):
                agenda += _pairs(left.parts, right.parts, pair)
            elif firsts := self._bind_rest(left, right) or self._bind_rest(right, left):
                agenda += _pairs(left.parts[:firsts], right.parts[:firsts], pair)
            else:
                continue
            del waiting[index]
            return True
        self.failure = waiting[0]
        return False

    def _bind_rest(self, short: Cell, long: Cell) -> int:
        """If one list is open and another is as long, make its rest what the other has more.

        It gives the number of members before that rest, or else 0. Both are reduced, so the rest is unbound.
        """
        if _kind(short) != OPEN_LIST or _kind(long) not in (LIST, OPEN_LIST):
            return 0
        *firsts, rest = short.parts
        is_open = long.kind == OPEN_LIST
        if len(long.parts) - is_open < len(firsts) or (is_open and long.parts[-1] == rest):
            return 0
        more = long.parts[len(firsts) :]
        self.cells[rest] = Compound(long.kind, more) if more else {}
        return len(firsts)

    def freeze(self, root: Cell) -> Graph:
        """The canonical graph under a value, or under a `Compound` that gathers several."""
        cells = self.cells
        numbers: dict[int, int] = {}
        if type(root) is int:
            root, cell = self.follow(root)
            numbers[root], root = 0, cell
        queue = [root]
        graph: list[Node] = []
        compounds: dict[Compound, tuple[int, int]] = {}
        for cell in queue:
            if cell is None:
                graph.append(VARIABLE)
                continue
            if type(cell) is dict:
                shape: Any = tuple(sorted(cell))
                values = [cell[name] for name in shape]
            elif type(cell) is AtomSet:
                shape, values = cell, []
            else:
                shape, values = cell.kind, list(cell.parts)
            for place, found in enumerate(values):
                if type(found) is not int:
                    continue
                while type(found) is int:
                    ref: Any = found
                    found = cells[ref]
                if type(found) is Compound:
                    ref, found = self.follow(self._reduce(ref, compounds))
                if isinstance(found, str):
                    values[place] = found
                elif ref in numbers:
                    values[place] = numbers[ref]
                else:
                    values[place] = numbers[ref] = len(queue)
                    queue.append(found)
            graph.append((shape, tuple(values)))
        return tuple(graph)

    def _reduce(self, ref: Ref, known: dict[Compound, tuple[int, int]]) -> Ref:
        """Compute a compound as far as its parts allow, innermost first.

        Compounds have no identity, so equal ones are merged: `known` has the cell and size of each.
        """
        stack, entered = [ref], set()
        while stack:
            at, cell = self.follow(stack[-1])
            if type(cell) is not Compound or known.get(cell, (None,))[0] == at:
                stack.pop()
                continue
            assert isinstance(at, int)
            parts = [self.follow(part) for part in cell.parts]
            inner = [part for part, held in parts if type(held) is Compound and held not in known]
            if inner:
                if at in entered:
                    raise LimitError("a tuple or lambda term contains itself, and so has no limit")
                entered.add(at)
                stack += inner
                continue
            parts = [(known[held][0] if type(held) is Compound else part, held) for part, held in parts]
            result = self.cells[at] = _computed(cell.kind, parts)
            if type(result) is Compound:
                held = (self.follow(part)[1] for part in result.parts)
                size = 1 + sum(known[part][1] for part in held if type(part) is Compound)
                check_length(size)
                if (twin := known.setdefault(result, (at, size))[0]) != at:
                    self.cells[at] = twin
        return ref


def _kind(cell: Cell) -> str | None:
    return cell.kind if isinstance(cell, Compound | Sequential) else None


def _pairs(mine: Sequence[Ref], theirs: Sequence[Ref], above: Pair) -> list[Pair]:
    return [(*parts, str(place), above) for place, parts in enumerate(zip(mine, theirs, strict=True))]


def _match_in_order(left: Cell, right: Cell) -> bool:
    """A finished set has no order by which its members could meet variables."""
    if not _kind(left) or _kind(left) != _kind(right) or len(left.parts) != len(right.parts):
        return False
    return left.kind != SET or type(left) is type(right) is Compound


def _computed(kind: str, parts: Sequence[tuple[Ref, Cell]]) -> Compound | Ref:
    if isinstance(kind, logic.Formula):
        return _applied(kind, parts)
    refs = [ref for ref, _ in parts]
    if kind == OPEN_LIST and (rest := parts[-1][1]) is not None:
        if _kind(rest) not in (LIST, OPEN_LIST) and rest != {}:
            raise _not_a_list(rest)
        kind, refs[-1:] = (rest.kind, rest.parts) if rest else (LIST, ())
    elif kind in _RESULTS:
        # A variable may yet turn out to be a sequence, so nothing is spliced while one is unbound.
        is_open = any(cell is None or (type(cell) is Compound and cell.kind == kind) for _, cell in parts)
        kind = kind if is_open else _RESULTS[kind]
        refs = []
        for ref, cell in parts:
            refs += cell.parts if _kind(cell) == kind else [ref]
        if is_open and len(refs) == 1:
            return refs[0]
    atoms = [ref for ref in refs if isinstance(ref, str)]
    if len(atoms) == len(refs):
        return sequential(kind, atoms)
    if kind not in (TUPLE, LIST, OPEN_LIST, CONCATENATION):
        refs = [*sorted(set(atoms)), *dict.fromkeys(ref for ref in refs if isinstance(ref, int))]
    return Compound(kind, tuple(refs))


def _not_a_list(cell: Cell) -> InputError:
    value = "a bundle" if type(cell) is dict else "a sequence or term" if type(cell) is Compound else cell
    hint = "After the `|` of a list comes a variable, which stands for a list or for `[]`."
    return InputError(f"{value} cannot be the rest of a list", hint=hint)


def _applied(formula: logic.Formula, parts: Sequence[tuple[Ref, Cell]]) -> Compound | Ref:
    refs = tuple(ref for ref, _ in parts)
    if all(cell is None or type(cell) is AtomSet for _, cell in parts) and len(set(refs)) == len(refs):
        return Compound(formula, refs)
    fillers: list[Any] = []
    for ref, cell in parts:
        if type(cell) is dict or (type(cell) is Compound and not isinstance(cell.kind, logic.Formula)):
            raise logic.not_a_term(formula, "a bundle" if type(cell) is dict else "a sequence")
        fillers.append(tuple(cell) if type(cell) is Compound else ref)
    filled, variables = logic.substitute(formula, fillers)
    return Compound(filled, tuple(variables)) if variables else filled
