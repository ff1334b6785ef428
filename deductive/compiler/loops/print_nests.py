"""One join as C, forwards and backwards. A factor is read in the outermost loop that fixes it."""

from collections.abc import Container

from deductive.compiler.loops.folding import is_copy
from deductive.compiler.loops.joins import Access
from deductive.compiler.loops.plan import Nest
from deductive.compiler.loops.spelling import Lines, Speller, block, chain, level_of


class NestPrinter:
    """In a cycle the head's array is `next`, so that each round reads only what the last one left."""

    def __init__(self, speller: Speller, nest: Nest, in_cycle: bool, fresh: Container[str] = ()) -> None:
        self._fresh = fresh
        self._speller, self._join, self._space, self._in_cycle = speller, nest.join, nest.space, in_cycle
        self._depth, self._head_level = len(nest.space.ranges), level_of(nest.join.head, nest.space)
        innermost = self._factors(self._depth) if self._depth else []
        #: The inputs that the innermost loop reads. Each is read beforehand, as a row (runtime/c/loops_inputs.h).
        self._rows = list(dict.fromkeys(factor for factor in innermost if factor.source in speller.inputs))

    def forward(self) -> Lines:
        if is_copy(self._join.head.source):
            (value,) = self._operands(level_of(self._join.factors[0], self._space))
            return self._copy(f"set_copy({self._speller.copied(self._join.head)}, {value});")
        return self._speller.guarded(self._space, self._add_to_head(0, []))

    def backward(self) -> Lines:
        if is_copy(self._join.head.source):
            return self._copy(self._credit(self._join.factors[0], self._head("outside")), backwards=True)
        if not (self._join.antecedents or any(factor.role == "weight" for factor in self._join.factors)):
            return []
        return self._speller.guarded(self._space, self._share_out(0, []))

    def _copy(self, statement: str, backwards: bool = False) -> Lines:
        body: Lines = [statement]
        for level in reversed(range(self._depth)):
            body = self._loop(level, body, reads=not backwards, credits=backwards)
        return self._speller.guarded(self._space, body)

    def _head(self, array: str) -> str:
        return self._speller.stored("next" if self._in_cycle else array, self._join.head)

    def _factors(self, level: int) -> list[Access]:
        return self._speller.multiplied(level, self._join, self._space)

    def _apply(self, job: str, operands: list[str]) -> str:
        point = self._speller.point(self._join, fresh=self._fresh)
        return f"apply(w, {job}, {point}, {chain('times', operands or ['one()'])})"

    def _operands(self, level: int) -> list[str]:
        return [
            self._in_row("row", factor) if factor in self._rows else self._speller.number(factor)
            for factor in self._factors(level)
        ]

    def _in_row(self, kind: str, factor: Access) -> str:
        return f"{kind}{self._rows.index(factor)}[{self._speller.names[self._space.ranges[-1].variable]} - first]"

    def _unless_dead(self, level: int, operands: list[str], body: Lines) -> Lines:
        """The inner loops are skipped if what is known of their product is zero in every lane."""
        yield f"const number_t product{level} = {chain('times', operands)};"
        yield from block(f"if (!is_dead(product{level}))", body)

    def _loop(self, level: int, body: Lines, reads: bool = True, credits: bool = False) -> Lines:
        ticks = self._depth - level > 2 or (level == 0 and self._depth > 1 and self._is_outermost)
        loop = self._speller.loop(self._space.ranges[level], [*["tick(w);"] * ticks, *body])
        return self._with_rows(loop, reads, credits) if self._rows and level == self._depth - 1 else loop

    def _with_rows(self, loop: Lines, reads: bool, credits: bool) -> Lines:
        along, before, after, names = self._space.ranges[-1], list[str](), list[str](), list[str]()
        for at, factor in enumerate(self._rows):
            row, weighs = f"w, &{self._speller.entry(factor, along.variable)}, run", factor.role == "weight"
            if reads:
                names.append(f"row{at}")
                before.append(f"read_{'weights' if weighs else 'facts'}({row}, row{at});")
            if credits and weighs:
                names.append(f"counts{at}")
                before += [f"memset(counts{at}, 0, run * sizeof(number_t));"] * along.is_length
                after.append(f"credit_row({row}, counts{at});")
        first, last = self._speller.limits(along)
        memory = [f"number_t *const rows = take_rows(w, {len(names)} * run);"]
        memory += [f"number_t *const {name} = rows + {at} * run;" for at, name in enumerate(names)]
        yield f"const int64_t first = {first}, run = extent(first, {last});"
        yield from block("if (run)", [*memory, *before, *loop, *after])

    @property
    def _is_outermost(self) -> bool:
        return not any(name.startswith("%") for name in self._join.variables)

    def _add_to_head(self, level: int, outer: list[str]) -> Lines:
        """Down to the head's level the product grows inwards. Below it, sums come outwards (Horner's rule)."""
        own, head = self._operands(level), self._head("inside")
        if level == self._depth and self._join.ground:
            return [self._apply("ADD_TO_NEXT" if self._in_cycle else "ADD", outer + own) + ";"]
        if level == self._depth:
            return [f"{head} = plus({head}, {chain('times', outer + own or ['one()'])});"]
        known = [f"product{level}"] if own else outer
        if level < self._head_level or self._join.ground:
            body = self._loop(level, self._add_to_head(level + 1, known))
        else:
            body = [*self._sum(level), f"{head} = plus({head}, {chain('times', [*known, f'sum{level}'])});"]
        return self._unless_dead(level, outer + own, body) if own else body

    def _sum(self, level: int) -> Lines:
        own, total = self._operands(level + 1), f"sum{level}"
        body: Lines
        if level + 1 == self._depth:
            body = [f"{total} = plus({total}, {chain('times', own or ['one()'])});"]
        else:
            term = chain("times", [f"product{level + 1}"] * bool(own) + [f"sum{level + 1}"])
            body = [*self._sum(level + 1), f"{total} = plus({total}, {term});"]
            body = self._unless_dead(level + 1, own, body) if own else body
        return [f"number_t {total} = zero();", *self._loop(level, body)]

    def _share_out(self, level: int, outer: list[str]) -> Lines:
        """`count` is the expected count of the inferences with these outer variables. Each factor gets it."""
        own = [self._head("outside")] * (level == self._head_level and not self._join.ground)
        own, count = own + self._operands(level), f"count{level}"
        weighed = [
            f
            for f in self._factors(level)
            if f.role == "weight" and not self._speller.plan.system.is_sparse(f)
        ]
        credits = [self._credit(factor, count) for factor in weighed]
        credits += [f"count{level - 1} = add_parts(count{level - 1}, {count});"] * (level > 0)
        if level == self._depth and self._join.ground:
            job = "SHARE_FROM_NEXT" if self._in_cycle else "SHARE"
            return [f"const number_t {count} = {self._apply(job, outer + own)};", *credits]
        if level == self._depth:
            return [f"const number_t {count} = as_count({chain('times', outer + own)});", *credits]
        inner = self._loop(
            level, self._share_out(level + 1, [f"product{level}"] if own else outer), credits=True
        )
        body = [f"number_t {count} = zero();", *inner, *credits]
        return self._unless_dead(level, outer + own, body) if own else body

    def _credit(self, factor: Access, count: str) -> str:
        if factor in self._rows:
            times = self._join.factors.count(factor)
            return f"{self._in_row('counts', factor)} = {chain('add_parts', [count] * times)};"
        if factor.source in self._speller.inputs:
            return f"credit(w, &{self._speller.entry(factor)}, {count});"
        cell = self._speller.stored("outside", factor)
        return f"{cell} = add_parts({cell}, {count});"
