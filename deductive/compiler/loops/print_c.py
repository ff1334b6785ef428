"""A plan of loops as C. It is compiled once for each kind of number that is asked for (runtime/c/loops/numbers.h)."""

from collections.abc import Sequence

from deductive.compiler.c_text import Lines, block, identifier
from deductive.compiler.loops.carrying import Carried, carried_cells
from deductive.compiler.loops.cycles import is_closure
from deductive.compiler.loops.folding import is_copy
from deductive.compiler.loops.plan import (
    Cells,
    Clear,
    Complete,
    Loop,
    LoopPlan,
    Nest,
    Repeat,
    Scratch,
    Step,
    walk,
)
from deductive.compiler.loops.print_forest import print_forest
from deductive.compiler.loops.print_nests import NestPrinter
from deductive.compiler.loops.spelling import Speller


def print_c(plan: LoopPlan) -> str:
    speller = Speller(plan)
    cyclic = {
        cells.cell.source for step in walk(plan.steps) if isinstance(step, Repeat) for cells in step.cells
    }
    axes = "".join(f"{len(table.positions)}, " for table in plan.system.inputs.values())
    operands = (sum(map(plan.system.is_sparse, join.factors)) for join in plan.system.joins)
    lines = [
        f"enum {{ INPUTS = {len(speller.inputs)}, TABLES = {len(speller.tables)}, OFFSETS = {len(speller.offsets)} }};",
        f"enum {{ GROUNDS = {len(speller.grounds)}, MOST_OPERANDS = {max([1, *operands])} }};",
        '#include "loops/ground.h"',
        "",
        f"static int count_axes(int input) {{ return (const int[]){{{axes}0}}[input]; }}",
        _predicate("is_cyclic", sorted(cyclic), speller),
        _predicate("starts_unset", [*speller.copies, *plan.rolling], speller),
        _predicate("is_sparse", [name for name, one in plan.system.tables.items() if one.sparse], speller),
        "",
        *speller.function("static void lay_out(loops_t *w, bool write)", _lay_out(speller)),
        *speller.function("static void forward(loops_t *w)", _Forward(speller).steps(plan.steps)),
        "#ifndef BEST",
        *speller.function("static void backward(loops_t *w)", _Backward(speller).steps(plan.steps)),
        "#endif",
        "",
        *print_forest(speller),
        '#include "loops/run.h"',
    ]
    return "\n".join(lines) + "\n"


def _predicate(name: str, tables: Sequence[str], speller: Speller) -> str:
    tests = " || ".join(f"table == {speller.tables[table]}" for table in tables)
    return f"static bool {name}(int table) {{ return {tests or 'false'}; }}"


def _ticks(loop: Loop) -> Lines:
    """Ctrl-C is looked for in every loop that has another inside it."""
    has_loops = (
        not isinstance(step, Nest | Complete) or (isinstance(step, Nest) and step.space.ranges)
        for step in loop.body
    )
    return ["tick(w);"] * any(has_loops)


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


class _Printer:
    def __init__(self, speller: Speller, cycle: Sequence[Cells] = ()) -> None:
        self._speller, self._cycle = speller, cycle

    def _nest(self, nest: Nest) -> NestPrinter:
        in_cycle = any(nest.join.head.source == cells.cell.source for cells in self._cycle)
        return NestPrinter(self._speller, nest, in_cycle)

    def _comment(self, nest: Nest) -> str:
        rule, ground = nest.join.rule, nest.join.ground
        if rule is not None:
            return f"/* {identifier(self._speller.plan.rule_names[rule])} */"
        if ground and (ground.facts or ground.copied):
            return f"/* {'facts' if ground.facts else 'a copy'} */"
        return "/* the goal */"

    def _each(self, every: Sequence[Cells], statement: str) -> Lines:
        """In the statement, `{inside}` and the like stand for a cell's numbers, or those of each of its signatures."""
        speller, arrays = self._speller, ("inside", "outside", "next", "base")
        for cells in every:
            body: Lines = [statement.format(**{name: speller.stored(name, cells.cell) for name in arrays})]
            if speller.plan.system.is_sparse(cells.cell):
                each = statement.format(**{name: f"cell.{name}[at]" for name in arrays})
                loop = f"for (int at = 0; at < cell.count; at++) {each}"
                body = [f"const sparse_t cell = {speller.stored('sparse', cells.cell)};", loop]
            yield from speller.loops(cells.space, body)

    def _rounds(self, body: Lines) -> Lines:
        limit = "if (round == MOST_ROUNDS) host_fail(w->host, UNSETTLED);"
        return block(
            "for (int round = 0, moved = 1; moved; round++)", [limit, "tick(w);", "moved = 0;", *body]
        )


class _Forward(_Printer):
    def steps(self, steps: Sequence[Step]) -> Lines:
        return [line for step in steps for line in self._step(step)]

    def _step(self, step: Step) -> Lines:
        match step:
            case Nest():
                yield from [self._comment(step), *self._nest(step).forward()]
            case Loop() if carried := carried_cells(step, self._speller.plan.system):
                yield from self._carrying(step, carried)
            case Loop(space, body):
                yield from self._speller.loops(space, [*_ticks(step), *self.steps(body)])
            case Clear(cells):
                yield from self._each([cells], "{inside} = zero();")
            case Complete(cells):
                yield from ["#ifdef WIDE", *self._each([cells], "{inside} = normalized({inside});"), "#endif"]
            case Scratch(_, _, use):
                yield from [*self.refill(step), *self._step(use)]
            case Repeat(cells, _) if is_closure(step, self._speller.plan.system):
                yield from self._rounds(self._closing(step))
                yield from self.steps(list(map(Complete, cells)))
            case Repeat(cells, body):
                yield from self._each(cells, "{next} = {base} = {inside} = normalized({inside});")
                inner = _Forward(self._speller, cells).steps(body)
                yield from self._rounds(
                    [*inner, *self._each(cells, "moved |= settle(&{inside}, &{next}, {base});")]
                )

    def _carrying(self, loop: Loop, carried: list[Carried]) -> Lines:
        """A cell is loaded at the start of its turn, and stored when it is complete."""
        speller, before, body, after = self._speller, list[str](), list[str](), list[str]()
        stores: dict[Step, list[str]] = {}
        for cells, previous in carried:
            number, stored = speller.tables[cells.cell.source], speller.stored("inside", cells.cell)
            before.append(f"number_t previous{number} = zero();")
            body += [
                f"number_t cell{number} = zero();",
                *speller.guarded(cells.space, [f"cell{number} = {stored};"]),
            ]
            stores[Complete(cells)] = list(speller.guarded(cells.space, [f"{stored} = cell{number};"]))
            after.append(f"previous{number} = cell{number};")
            speller.registers |= {cells.cell: f"cell{number}", previous: f"previous{number}"}
        body += [line for step in loop.body for line in (*self._step(step), *stores.get(step, ()))]
        speller.registers.clear()
        return block("", [*before, *speller.loops(loop.space, [*_ticks(loop), *body, *after])])

    def _closing(self, repeat: Repeat) -> Lines:
        speller = self._speller
        for cells in repeat.cells:
            yield from speller.loops(
                cells.space, [f"moved |= refresh(&{speller.stored('sparse', cells.cell)});"]
            )
        tables = [cells.cell.source for cells in repeat.cells]
        for nest in (step for step in repeat.body if isinstance(step, Nest)):
            yield from [self._comment(nest), *NestPrinter(speller, nest, False, tables).forward()]

    def refill(self, scratch: Scratch) -> Lines:
        if is_copy(scratch.cells.cell.source):
            return self.steps([scratch.fill])
        return [
            *self._each([scratch.cells], "{inside} = zero();"),
            *self.steps([scratch.fill, Complete(scratch.cells)]),
        ]


class _Backward(_Printer):
    def steps(self, steps: Sequence[Step]) -> Lines:
        return [line for step in reversed(steps) for line in self._step(step)]

    def _step(self, step: Step) -> Lines:
        match step:
            case Nest():
                yield from [self._comment(step), *self._nest(step).backward()]
            case Loop(space, body):
                yield from self._speller.loops(space, [*_ticks(step), *self.steps(body)], backwards=True)
            case Complete(cells):
                yield from self._each([cells], "{outside} = ratio({outside}, {inside});")
            case Scratch(cells, fill, use):
                yield from _Forward(self._speller).refill(step)
                yield from self._each([cells], "{outside} = zero();")
                yield from self.steps([fill, *[Complete(cells)] * (not is_copy(cells.cell.source)), use])
            case Repeat(cells, body):
                yield from self._each(cells, "{base} = zero();")
                inner = _Backward(self._speller, cells).steps(body)
                yield from self._rounds(
                    [*self._each(cells, "moved |= pass_on({inside}, &{outside}, &{next}, &{base});"), *inner]
                )
                yield from self._each(cells, "{outside} = ratio({base}, {inside});")
