"""Indices, cells and spaces as C. runtime/c/loops/loops.h has the names."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce

from deductive.compiler.c_text import Lines, block
from deductive.compiler.kernel import form as k
from deductive.compiler.kernel.rows import FIRST
from deductive.compiler.loops.joins import GOAL, LONGEST, Access, column
from deductive.compiler.loops.plan import LoopPlan, Range, Space
from deductive.compiler.polyhedra.affine import Affine, variable

_TYPES = {"past": "past_t", "sparse": "sparse_t"}


def chain(function: str, operands: Sequence[str]) -> str:
    return reduce(lambda left, right: f"{function}({left}, {right})", operands)


def table_numbers(plan: LoopPlan) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys([GOAL, *plan.system.tables]))}


class _Names(dict[str, str]):
    """Of a spec's names only a capital, with a digit at most, reaches the C."""

    def __missing__(self, name: str) -> str:
        made = {"%": f"rank{name[1:]}", "@": f"c{name[1:]}", "$": f"size{len(self)}"}.get(name[0])
        self[name] = made or (name if re.fullmatch(r"[A-Z][0-9]?", name) else f"v{len(self)}")
        return self[name]


class IndexSpeller:
    """What Python and C write alike, but for the names of two functions and for division."""

    most, least = "most", "least"

    def __init__(self) -> None:
        self.names = _Names({LONGEST: "n", FIRST: "first"})

    def affine(self, expression: Affine) -> str:
        return expression.written(self.names)

    def quotient(self, dividend: str, divisor: int) -> str:
        return f"floor_of({dividend}, {divisor})"

    def limits(self, along: Range, cell: Sequence[Affine] = ()) -> tuple[str, str]:
        """The first value and the last. The `cell` has values for the columns that they depend on."""
        firsts, lasts = list[str](), list[str]()
        for bound in along.bounds:
            times = bound.coefficient(along.variable)
            rest = bound - variable(along.variable) * times
            rest = rest.substitute({column(place): index for place, index in enumerate(cell)})
            limit = self.affine(-rest + (times - 1) if times > 0 else rest)
            (firsts if times > 0 else lasts).append(
                self.quotient(limit, abs(times)) if abs(times) > 1 else limit
            )
        return chain(self.most, firsts), chain(self.least, lasts)


class Speller(IndexSpeller):
    def __init__(self, plan: LoopPlan) -> None:
        super().__init__()
        self.plan = plan
        self.inputs = {name: number for number, name in enumerate(plan.system.inputs)}
        self.tables = table_numbers(plan)
        levels = [(name, depth) for name in self.tables for depth in range(plan.layouts[name].ragged - 1)]
        self.offsets = {level: number for number, level in enumerate(levels)}
        self.grounds = {ground: number for number, ground in enumerate(plan.grounds)}
        #: For each copy, the number of its input.
        self.copies = {copy: self.inputs[source] for copy, source in plan.copies.items()}

    def listed(self, expressions: Iterable[Affine]) -> str:
        return ", ".join(map(self.affine, expressions))

    def loop(
        self, along: Range, body: Lines, backwards: bool = False, part: tuple[str, int] | None = None
    ) -> Lines:
        name, (first, last) = self.names[along.variable], self.limits(along)
        if along.is_length:
            value = f"const int64_t {name} = w->distinct_lengths[{name}_at];"
            check = f"if ({name} < {first} || {name} > {last}) continue;"
            return block(
                f"for (int {name}_at = 0; {name}_at < w->distinct; {name}_at++)", [value, check, *body]
            )
        if backwards:
            return block(f"for (int64_t {name} = {last}; {name} >= {first}; {name}--)", body)
        if part and part[0] == "groups":
            return block(
                f"for (int64_t {name} = {first}; {name} + {part[1] - 1} <= {last}; {name} += {part[1]})", body
            )
        if part:
            first = f"{last} + 1 - extent({first}, {last}) % {part[1]}"
        return block(f"for (int64_t {name} = {first}; {name} <= {last}; {name}++)", body)

    def guarded(self, space: Space, body: Lines) -> Lines:
        tests = " && ".join(f"{self.affine(guard)} >= 0" for guard in space.guards)
        return block(f"if ({tests})" if tests else "", body)

    def loops(
        self, space: Space, body: Lines, backwards: bool = False, part: tuple[str, int] | None = None
    ) -> Lines:
        for along in reversed(space.ranges):
            body = self.loop(along, body, backwards, part)
        return self.guarded(space, body) if space.guards or not space.ranges else body

    def cell(self, access: Access) -> str:
        """Its place in its table."""
        layout, table, place = self.plan.layouts[access.source], self.tables[access.source], ""
        indices = self.plan.system.tables[access.source].sheared(access.indices)
        for depth, (number, along) in enumerate(zip(layout.columns, layout.space.ranges, strict=True)):
            index = self.affine(indices[number])
            if 0 < depth < layout.ragged:
                place = f"offsets{self.offsets[access.source, depth - 1]}[{place}] + {index}"
                continue
            index = _less(index, self.limits(along)[0])
            index = f"({index}) & mask{table}" if not depth and access.source in self.plan.rolling else index
            place = f"({place}) * extent{table}_{depth} + {index}" if place else index
        return place or "0"

    def row(self, access: Access) -> tuple[str, str]:
        """In a sparse cell, its place in each signature's row, and the length of those rows."""
        table = self.plan.system.tables[access.source]
        if not (lane := self.plan.layouts[access.source].lane):
            return "0", "1"
        first, last = self.limits(lane, indices := table.sheared(access.indices))
        return _less(self.affine(indices[table.direction.index(1)]), first), f"extent({first}, {last})"

    def stored(self, array: str, access: Access) -> str:
        return f"{array}{self.tables[access.source]}[{self.cell(access)}]"

    def copied(self, access: Access) -> str:
        return f"inside{self.tables[access.source]}, {self.copies[access.source]}, {self.cell(access)}"

    def indices(self, access: Access) -> str:
        return f"(const int64_t[]){{{self.listed(access.indices) or 0}}}"

    def entry(self, access: Access, along: str | None = None) -> str:
        """With `along`, the row of entries as that variable counts up from `FIRST`."""
        positions = sum(bit << axis for axis, bit in enumerate(self.plan.system.positions(access)))
        fields = [str(self.inputs[access.source]), str(len(access.indices)), f"{positions}u"]
        fields.append(self.indices(access.substitute({along: variable(FIRST)} if along else {})))
        if along:
            steps = ", ".join(str(index.coefficient(along)) for index in access.indices)
            fields.append(f"(const int64_t[]){{{steps}}}")
        return f"(fact_t){{{', '.join(fields)}}}"

    def point(self, rules: k.GroundRules, has_head: bool = True) -> str:
        """Where they are applied, at the first value of their lane."""
        join, system, credited = rules.join, self.plan.system, rules.credited or ()
        assert join.ground

        def operand(access: Access) -> str:
            moves, access = rules.lane in access.variables, access.substitute({rules.lane: variable(FIRST)})
            if not system.is_sparse(access):
                return f"{{as_sparse(w, {self.tables[access.source]}, {self.cell(access)})}}"
            role = "FRESH" if access.source in rules.fresh else access.role.upper()
            due = (
                f"TO_{rules.due.upper()}"
                if access.role == "weight" and access.source in credited
                else "NOWHERE"
            )
            return f"{{&{self.stored('sparse', access)}, {self.row(access)[0]}, {role}, {moves:d}, {due}}}"

        operands = [operand(factor) for factor in join.factors if system.is_sparse(factor)]
        length = self.row(join.head.substitute({rules.lane: Affine()}))[1]
        head = [operand(join.head), length] if has_head else ["{0}", "0"]
        fields = [
            str(self.grounds[join.ground]),
            str(self.tables[join.head.source]),
            *head,
            f"{None in credited:d}",
        ]
        fields += str(len(operands)), f"{{{', '.join(operands) or '{0}'}}}"
        fields += [
            f"{len(f.indices)}, {self.indices(f)}" for f in join.factors if f.source == join.ground.facts
        ]
        return f"&(point_t){{{', '.join(fields)}}}"

    def number(self, factor: Access) -> str:
        """What a product takes of it. Of a sparse cell, that is only whether there is anything in it."""
        if self.plan.system.is_sparse(factor):
            return f"truth({self.stored('sparse', factor)}.count > 0)"
        if factor.source in self.inputs:
            return f"{'weight' if factor.role == 'weight' else 'fact'}(w, &{self.entry(factor)})"
        if factor.source in self.copies:
            return f"copy_of({self.copied(factor)})"
        if factor.source not in self.tables:
            test = "==" if factor.source == "length" else ">="
            return f"truth(w->lengths {test} (double)({self.listed(factor.indices)}))"
        value = self.stored("inside", factor)
        test = "!=" if factor.role == "present" else "=="
        return value if factor.role == "weight" else f"truth({value}.part[0] {test} zero().part[0])"

    def function(self, heading: str, body: Lines, used: Iterable[tuple[str, str]]) -> Lines:
        """It begins with locals for the sizes, and for the arrays that are `used`, each given with its table."""
        return [*block(heading, [*self._locals(dict.fromkeys(used)), *body]), ""]

    def _locals(self, used: Iterable[tuple[str, str]]) -> Iterator[str]:
        yield "const int64_t n = w->longest;"
        for name, axes in self.plan.system.sizes.items():
            sizes = [f"w->sources[WEIGHTS][{self.inputs[source]}].sizes[{axis}]" for source, axis in axes]
            yield f"const int64_t {self.names[name]} = {chain('most', sizes + ['1'] * name.startswith('$size'))};"
        for name in dict.fromkeys(name for _, name in used):
            yield from self._shape(name)
        for array, name in (pair for pair in used if pair[0]):
            kind, table = _TYPES.get(array, "number_t"), self.tables[name]
            yield f"{kind} *const {array}{table} = w->tables[{table}].{array};"

    def _shape(self, name: str) -> Iterator[str]:
        layout, table = self.plan.layouts[name], self.tables[name]
        for number in (self.offsets[name, depth] for depth in range(layout.ragged - 1)):
            yield f"int64_t *const offsets{number} = w->offsets[{number}];"
        if rolling := self.plan.rolling.get(name):
            last = self.limits(layout.space.ranges[0])[1]
            after = "0" if rolling.lead is None else f"{last} - w->shortest - ({rolling.lead})"
            yield f"const int64_t mask{table} = rolling_mask(w, most({rolling.lag}, {after}));"
        for depth, along in list(enumerate(layout.space.ranges))[layout.ragged :]:
            extent = "extent({}, {})".format(*self.limits(along))
            extent = f"rows_kept({extent}, mask{table})" if rolling and not depth else extent
            yield f"const int64_t extent{table}_{depth} = {extent};"


def _less(index: str, first: str) -> str:
    return index if first == "0" else f"{index} - {first}" if first.isalnum() else f"{index} - ({first})"
