"""The parts of a plan as C expressions, and its spaces as C loops. runtime/c/loops/loops.h has the names."""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import reduce

from deductive.compiler.c_text import Lines, block
from deductive.compiler.loops.folding import is_copy
from deductive.compiler.loops.joins import GOAL, LONGEST, Access, Ground, Join
from deductive.compiler.loops.plan import LoopPlan, Nest, Range, Space, walk
from deductive.compiler.polyhedra.affine import Affine, variable

#: The first value of the variable of a loop that reads rows.
FIRST = "&first"


def chain(function: str, operands: Sequence[str]) -> str:
    return reduce(lambda left, right: f"{function}({left}, {right})", operands)


def copying_joins(plan: LoopPlan) -> list[Join]:
    return [
        step.join for step in walk(plan.steps) if isinstance(step, Nest) and is_copy(step.join.head.source)
    ]


def grounds_of(plan: LoopPlan) -> list[Ground]:
    """In the order in which the generated code expects them."""
    return list(dict.fromkeys(join.ground for join in plan.system.joins if join.ground))


class _Names(dict[str, str]):
    """Of a spec's names only a capital, with a digit at most, reaches the C."""

    def __missing__(self, name: str) -> str:
        made = {"%": f"rank{name[1:]}", "@": f"c{name[1:]}", "$": f"size{len(self)}"}.get(name[0])
        self[name] = made or (name if re.fullmatch(r"[A-Z][0-9]?", name) else f"v{len(self)}")
        return self[name]


class Speller:
    def __init__(self, plan: LoopPlan) -> None:
        self.plan, self.names = plan, _Names({LONGEST: "n", FIRST: "first"})
        self.inputs = {name: number for number, name in enumerate(plan.system.inputs)}
        self.tables = {name: number for number, name in enumerate(dict.fromkeys([GOAL, *plan.system.tables]))}
        levels = [(name, depth) for name in self.tables for depth in range(plan.layouts[name].ragged - 1)]
        self.offsets = {level: number for number, level in enumerate(levels)}
        self.grounds = {ground: number for number, ground in enumerate(grounds_of(plan))}
        #: The locals that stand for some cells' inside values, in the loop that is being printed.
        self.registers: dict[Access, str] = {}
        #: For each copy, the number of its input.
        self.copies = {join.head.source: self.inputs[join.factors[0].source] for join in copying_joins(plan)}

    def affine(self, expression: Affine) -> str:
        return expression.written(self.names)

    def listed(self, expressions: Iterable[Affine]) -> str:
        return ", ".join(map(self.affine, expressions))

    def limits(self, one: Range) -> tuple[str, str]:
        """The first value and the last."""
        firsts, lasts = list[str](), list[str]()
        for bound in one.bounds:
            times = bound.coefficient(one.variable)
            rest = bound - variable(one.variable) * times
            limit = self.affine(-rest + (times - 1) if times > 0 else rest)
            (firsts if times > 0 else lasts).append(
                f"floor_of({limit}, {abs(times)})" if abs(times) > 1 else limit
            )
        return chain("most", firsts), chain("least", lasts)

    def loop(self, one: Range, body: Lines, backwards: bool = False) -> Lines:
        name, (first, last) = self.names[one.variable], self.limits(one)
        if one.is_length:
            value = f"const int64_t {name} = w->distinct_lengths[{name}_at];"
            check = f"if ({name} < {first} || {name} > {last}) continue;"
            return block(
                f"for (int {name}_at = 0; {name}_at < w->distinct; {name}_at++)", [value, check, *body]
            )
        if backwards:
            return block(f"for (int64_t {name} = {last}; {name} >= {first}; {name}--)", body)
        return block(f"for (int64_t {name} = {first}; {name} <= {last}; {name}++)", body)

    def guarded(self, space: Space, body: Lines) -> Lines:
        tests = " && ".join(f"{self.affine(guard)} >= 0" for guard in space.guards)
        return block(f"if ({tests})" if tests else "", body)

    def loops(self, space: Space, body: Lines, backwards: bool = False) -> Lines:
        for one in reversed(space.ranges):
            body = self.loop(one, body, backwards)
        return self.guarded(space, body) if space.guards or not space.ranges else body

    def cell(self, access: Access) -> str:
        """Its place in its table."""
        layout, table, place = self.plan.layouts[access.source], self.tables[access.source], ""
        for depth, (number, one) in enumerate(zip(layout.columns, layout.space.ranges, strict=True)):
            index, first = self.affine(access.indices[number]), self.limits(one)[0]
            if 0 < depth < layout.ragged:
                place = f"offsets{self.offsets[access.source, depth - 1]}[{place}] + {index}"
            else:
                index += "" if first == "0" else f" - {first}" if first.isalnum() else f" - ({first})"
                index = (
                    f"({index}) & mask{table}" if not depth and access.source in self.plan.rolling else index
                )
                place = f"({place}) * extent{table}_{depth} + {index}" if place else index
        return place or "0"

    def stored(self, array: str, access: Access) -> str:
        if array == "inside" and access in self.registers:
            return self.registers[access]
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
            fields.append(
                f"(const int64_t[]){{{', '.join(str(one.coefficient(along)) for one in access.indices)}}}"
            )
        return f"(fact_t){{{', '.join(fields)}}}"

    def point(self, join: Join, head: bool = True, fresh: Container[str] = ()) -> str:
        """Where a join's ground rules are applied. Of the `fresh` tables, it reads only the new signatures."""
        assert join.ground
        system, table = self.plan.system, self.tables[join.head.source]
        cell = f"as_sparse(w, {table}, {self.cell(join.head)})"
        cell = f"&{self.stored('sparse', join.head)}" if system.is_sparse(join.head) else cell
        operands = [
            f"{{&{self.stored('sparse', f)}, {'FRESH' if f.source in fresh else f.role.upper()}}}"
            for f in join.factors
            if system.is_sparse(f)
        ]
        fields = [str(self.grounds[join.ground]), str(table), cell if head else "NULL", str(len(operands))]
        fields.append(f"{{{', '.join(operands) or '{0}'}}}")
        fields += [
            f"{len(f.indices)}, {self.indices(f)}" for f in join.factors if f.source == join.ground.facts
        ]
        return f"&(point_t){{{', '.join(fields)}}}"

    def multiplied(self, level: int, join: Join, space: Space) -> list[Access]:
        """The factors that this many loops fix, save those that only the ground rules can read."""
        return [
            factor
            for factor in join.factors
            if level_of(factor, space) == level
            and not (join.ground and factor.source == join.ground.facts)
            and not (self.plan.system.is_sparse(factor) and factor.role == "absent")
        ]

    def number(self, factor: Access) -> str:
        """Of a sparse cell, it says only whether there is anything in it."""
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

    def function(self, heading: str, body: Lines) -> Lines:
        """With the locals that the body uses, and those that they use."""
        lines = list(body)
        used = set(re.findall(r"\w+", " ".join(lines)))
        for kind, name, value in reversed(list(self._locals())):
            if name in used:
                lines.insert(0, f"{kind}const {name} = {value};")
                used.update(re.findall(r"\w+", value))
        return [*block(heading, lines), ""]

    def _locals(self) -> Iterator[tuple[str, str, str]]:
        yield "int64_t ", "n", "w->longest"
        for name, axes in self.plan.system.sizes.items():
            sizes = [f"w->sources[WEIGHTS][{self.inputs[source]}].sizes[{axis}]" for source, axis in axes]
            yield "int64_t ", self.names[name], chain("most", sizes + ["1"] * name.startswith("$size"))
        for number in self.offsets.values():
            yield "int64_t *", f"offsets{number}", f"w->offsets[{number}]"
        for name, table in self.tables.items():
            layout = self.plan.layouts[name]
            if rolling := self.plan.rolling.get(name):
                last = self.limits(layout.space.ranges[0])[1]
                after = "0" if rolling.lead is None else f"{last} - w->shortest - ({rolling.lead})"
                yield "int64_t ", f"mask{table}", f"rolling_mask(w, most({rolling.lag}, {after}))"
            for depth, one in list(enumerate(layout.space.ranges))[layout.ragged :]:
                extent = "extent({}, {})".format(*self.limits(one))
                extent = f"rows_kept({extent}, mask{table})" if rolling and not depth else extent
                yield "int64_t ", f"extent{table}_{depth}", extent
            for array in ("inside", "outside", "next", "base"):
                yield "number_t *", f"{array}{table}", f"w->tables[{table}].{array}"
            yield "sparse_t *", f"sparse{table}", f"w->tables[{table}].sparse"


def level_of(access: Access, space: Space) -> int:
    """How many of the loops it takes to fix the access."""
    return max(
        (depth + 1 for depth, one in enumerate(space.ranges) if one.variable in access.variables), default=0
    )
