"""Kernels as C. Nothing is decided here."""

from collections.abc import Iterator, Sequence

from deductive.compiler.c_text import Lines, block
from deductive.compiler.kernel import form as k
from deductive.compiler.kernel.passes import Kind, make_kernels
from deductive.compiler.kernel.print_forest import print_cells, print_forest
from deductive.compiler.kernel.spelling import Speller
from deductive.compiler.loops.plan import LoopPlan

_MARKS = {"lane": ["ALONG_THE_HEAD"], "unrolled": ["UNROLLED"], None: []}


def print_c(plan: LoopPlan, kind: Kind) -> str:
    speller, system = Speller(plan), plan.system
    axes = "".join(f"{len(table.positions)}, " for table in system.inputs.values())
    operands = max([1, *(sum(map(system.is_sparse, join.factors)) for join in system.joins)])
    has_forest = kind.numbers != "PLAIN" and not kind.order
    lines = [
        *(f"#define {name}" for name in [kind.numbers, f"ORDER {kind.order}", *["OUTSIDE"] * kind.outside]),
        f"enum {{ INPUTS = {len(speller.inputs)}, TABLES = {len(speller.tables)}, OFFSETS = {len(speller.offsets)} }};",
        f"enum {{ GROUNDS = {len(speller.grounds)}, MOST_OPERANDS = {operands}, CYCLES = {len(plan.cyclic)} }};",
        f"enum {{ MOST_CELL = {2 + max(len(table.positions) for table in system.tables.values())} }};",
        '#include "loops/run.h"',
        "",
        f"static int count_axes(int input) {{ return (const int[]){{{axes}0}}[input]; }}",
        _predicate("is_cyclic", plan.cyclic, speller),
        _predicate("starts_unset", [*speller.copies, *plan.rolling], speller),
        _predicate("is_sparse", [name for name, table in system.tables.items() if table.sparse], speller),
        "",
        *speller.function(
            "static void lay_out(loops_t *w, bool write)",
            _lay_out(speller),
            [("", name) for name in system.tables],
        ),
    ]
    for name, kernel in make_kernels(plan, kind).items():
        heading = f"static void {name}(loops_t *w)"
        lines += speller.function(heading, _Printer(speller).statements(kernel), _arrays_of(kernel, plan))
    return "\n".join([*lines, *print_forest(speller, has_forest), *print_cells(speller)]) + "\n"


def _predicate(name: str, tables: Sequence[str], speller: Speller) -> str:
    tests = " || ".join(f"table == {speller.tables[table]}" for table in tables)
    return f"static bool {name}(int table) {{ return {tests or 'false'}; }}"


def _lay_out(speller: Speller) -> Lines:
    """`rows{d}` counts the distinct values of a table's first d + 1 columns."""
    for name, table in speller.tables.items():
        layout = speller.plan.layouts[name]
        ranges, ragged = layout.space.ranges, layout.ragged
        row = [f"extent{table}_{depth}" for depth in range(ragged, len(ranges))]
        cells = f"w->tables[{table}].cells = {' * '.join([f'(double)rows{ragged - 1}' if ragged else '1.0', *row])};"
        if not ragged:
            yield cells
            continue
        body: Lines = ["rows{} += extent({}, {});".format(ragged - 1, *speller.limits(ranges[ragged - 1]))]
        for depth in reversed(range(ragged - 1)):
            offset = f"offsets{speller.offsets[name, depth]}[rows{depth}]"
            start = f"if (write) {offset} = rows{depth + 1} - ({speller.limits(ranges[depth + 1])[0]});"
            stop = f"if (rows{ragged - 1} > w->cell_limit) break;"
            body = speller.loop(ranges[depth], [stop, start, f"rows{depth}++;", *body])
        counts = [f"w->offset_counts[{speller.offsets[name, d]}] = rows{d};" for d in range(ragged - 1)]
        yield from block(
            "", [f"int64_t {', '.join(f'rows{d} = 0' for d in range(ragged))};", *body, *counts, cells]
        )


def _arrays_of(kernel: k.Kernel, plan: LoopPlan) -> Iterator[tuple[str, str]]:
    """Those that it reads or writes, each with its table."""
    for part in k.parts(kernel):
        if isinstance(part, k.Cell | k.Occupied) and part.access.source in plan.system.tables:
            is_dense = isinstance(part, k.Cell) and not plan.system.is_sparse(part.access)
            yield getattr(part, "array", "") if is_dense else "sparse", part.access.source
        elif isinstance(part, k.GroundRules):
            yield "", part.join.head.source
            accesses = part.join.head, *part.join.factors
            yield from (("sparse", access.source) for access in filter(plan.system.is_sparse, accesses))


class _Printer:
    def __init__(self, speller: Speller) -> None:
        self._speller, self._system = speller, speller.plan.system

    def statements(self, kernel: k.Kernel) -> Lines:
        return [line for statement in kernel for line in self._statement(statement)]

    def _statement(self, statement: k.Statement) -> Lines:
        speller, number = self._speller, self._number
        body = self.statements(statement.body) if isinstance(statement, k.Block) else []
        match statement:
            case k.For(space, _, backwards, mark, part, polls, comment):
                yield from [f"/* {comment} */"] * bool(comment) + _MARKS[mark]
                yield from speller.loops(space, [*["tick(w);"] * polls, *body], backwards, part)
            case k.Each(cells) if self._system.is_sparse(cells.cell):
                cell = f"const sparse_t cell = {speller.stored('sparse', cells.cell)};"
                each = block("for (int64_t at = 0; at < cell.count * cell.stride; at++)", body)
                yield from speller.loops(cells.space, [cell, *each])
            case k.Each(cells):
                yield from speller.loops(cells.space, body)
            case k.IfLive(value):
                yield from block(f"if (!is_dead({number(value)}))", body)
            case k.Rounds():
                yield from block(
                    "for (int round = 0, moved = 1; moved; round++)",
                    ["moved = begin_round(w, round);", *body],
                )
            case k.Rows(along, names, _, source):
                rows = "next_counts(w, run)" if source else f"take_rows(w, {len(names)}, run)"
                if isinstance(source, k.Queue):
                    rows = f"queue_point(w, {speller.point(source.rules)}, run)"
                memory = [f"number_t *const rows = {rows};"] * bool(names)
                memory += [
                    f"number_t *const {name} = rows + {place} * run;" for place, name in enumerate(names)
                ]
                bounds = "const int64_t first = {}, run = extent(first, {});".format(*speller.limits(along))
                yield from block("", [bounds, *block("if (run)", [*memory, *body])])
            case k.Cut(access):
                yield f"cut_cell(w, {speller.tables[access.source]}, &{speller.stored('sparse', access)});"
            case k.Let(name, value):
                yield f"number_t {name} = {number(value)};"
            case k.Store(k.Cell(access, "inside"), value) if self._system.is_copy(access):
                yield f"set_copy({speller.copied(access)}, {number(value)});"
            case k.Store(place, value):
                yield f"{number(place)} = {number(value)};"
            case k.Add(k.Cell(access), value) if access.source in speller.inputs:
                yield f"credit(w, &{speller.entry(access)}, {number(value)});"
            case k.Add(place, value, function):
                yield f"{number(place)} = {function}({number(place)}, {number(value)});"
            case k.Update(function, (k.Occupied(access),)):
                yield f"moved |= {function}(&{speller.stored('sparse', access)});"
            case k.Update(function, places, moves):
                arguments = ", ".join([*(f"&{number(place)}" for place in places), *["round"] * moves])
                yield f"{'moved |= ' * moves}{function}({arguments});"
            case k.Transfer(function, access, along, row):
                start = row if isinstance(row, str) else f"&{speller.stored('inside', row.access)}"
                yield f"{function}(w, &{speller.entry(access, along)}, run, {start});"
            case k.Apply(rules):
                function = "apply" if rules.credited is None else "share_out"
                yield f"{function}(w, {rules.array == 'next':d});"
            case _:
                raise TypeError(f"no pass has replaced {statement}")

    def _number(self, number: k.Number) -> str:
        speller = self._speller
        match number:
            case k.Local(name):
                return name
            case k.Entry(row, along):
                return f"{row}[{speller.names[along]} - first]"
            case k.Cell(access, array) if self._system.is_sparse(access):
                return f"cell.{array}[at]"
            case k.Cell(access, "inside") | k.Occupied(access):
                return speller.number(access)
            case k.Cell(access, array):
                return speller.stored(array, access)
            case k.RowSum(access, along):
                return f"sum_weights(w, &{speller.entry(access, along.variable)}, run)"
            case k.Call(function, operands):
                return f"{function}({', '.join(map(self._number, operands))})"
        raise TypeError(f"no pass has replaced {number}")
