"""One join as C, forwards and backwards. A factor is read in the outermost loop that fixes it."""

from collections.abc import Container

from deductive.compiler.c_text import Lines, block
from deductive.compiler.loops.folding import is_copy
from deductive.compiler.loops.joins import Access
from deductive.compiler.loops.plan import Nest
from deductive.compiler.loops.spelling import FIRST, Speller, chain, level_of
from deductive.compiler.polyhedra.affine import variable


def _reader(factor: Access) -> str:
    return "read_weights" if factor.role == "weight" else "read_facts"


class NestPrinter:
    """In a cycle the head's array is `next`, so that each round reads only what the last one left."""

    def __init__(self, speller: Speller, nest: Nest, in_cycle: bool, fresh: Container[str] = ()) -> None:
        self._fresh, self._jammed = fresh, nest.jammed
        self._speller, self._join, self._space, self._in_cycle = speller, nest.join, nest.space, in_cycle
        self._depth, self._head_level = len(nest.space.ranges), level_of(nest.join.head, nest.space)
        innermost = self._factors(self._depth) if self._depth else []
        #: The inputs that the innermost loop reads. Each is read beforehand, as a row (runtime/c/loops/inputs.h).
        self._rows = list(dict.fromkeys(factor for factor in innermost if factor.source in speller.inputs))

    def forward(self) -> Lines:
        if is_copy(self._join.head.source):
            if self._copies_whole_rows:
                return self._copy_rows()
            (value,) = self._operands(level_of(self._join.factors[0], self._space))
            return self._copy(f"set_copy({self._speller.copied(self._join.head)}, {value});")
        return self._speller.guarded(self._space, self._add_to_head(0, []))

    def backward(self) -> Lines:
        if not (self._join.antecedents or any(factor.role == "weight" for factor in self._join.factors)):
            return []
        if is_copy(self._join.head.source):
            return self._copy(self._credit(self._join.factors[0], self._head("outside")), backwards=True)
        return self._speller.guarded(self._space, self._share_out(0, []))

    def _copy(self, statement: str, backwards: bool = False) -> Lines:
        body: Lines = [statement]
        for level in reversed(range(self._depth)):
            body = self._loop(level, body, reads=not backwards, credits=backwards)
        return self._speller.guarded(self._space, body)

    @property
    def _copies_whole_rows(self) -> bool:
        """Whether the input's rows lie in the copy as they are read. A copy that the batch may share is packed."""
        plan, head = self._speller.plan, self._join.head
        return (
            bool(self._rows)
            and any(plan.system.positions(self._rows[0]))
            and head.indices[plan.layouts[head.source].columns[-1]]
            == variable(self._space.ranges[-1].variable)
        )

    def _copy_rows(self) -> Lines:
        speller, along = self._speller, self._space.ranges[-1]
        start = speller.stored("inside", self._join.head.substitute({along.variable: variable(FIRST)}))
        read = f"{_reader(self._rows[0])}(w, &{speller.entry(self._rows[0], along.variable)}, run, &{start});"
        body = self._run([read])
        for level in reversed(range(self._depth - 1)):
            body = self._loop(level, body)
        return speller.guarded(self._space, body)

    def _run(self, body: Lines) -> Lines:
        first, last = self._speller.limits(self._space.ranges[-1])
        return [f"const int64_t first = {first}, run = extent(first, {last});", *block("if (run)", body)]

    def _head(self, array: str) -> str:
        return self._speller.stored("next" if self._in_cycle else array, self._join.head)

    def _factors(self, level: int) -> list[Access]:
        """Those in registers come last, since they are the latest to be ready."""
        factors = self._speller.multiplied(level, self._join, self._space)
        return sorted(factors, key=self._speller.registers.__contains__)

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

    def _ticks(self, level: int) -> list[str]:
        return ["tick(w);"] * (
            self._depth - level > 2 or (level == 0 and self._depth > 1 and self._is_outermost)
        )

    def _loop(self, level: int, body: Lines, reads: bool = True, credits: bool = False) -> Lines:
        along, is_innermost = self._space.ranges[level], level == self._depth - 1
        loop = list(self._speller.loop(along, [*self._ticks(level), *body]))
        if is_innermost and not (
            credits or along.is_length or self._join.ground or is_copy(self._join.head.source)
        ):
            loop.insert(0, "ALONG_THE_HEAD" if level < self._head_level else "UNROLLED")
        return self._with_rows(loop, reads, credits) if self._rows and is_innermost else loop

    def _with_rows(self, loop: Lines, reads: bool, credits: bool) -> Lines:
        along, before, after, names = self._space.ranges[-1], list[str](), list[str](), list[str]()
        for at, factor in enumerate(self._rows):
            row, weighs = f"w, &{self._speller.entry(factor, along.variable)}, run", factor.role == "weight"
            if reads:
                names.append(f"row{at}")
                before.append(f"{_reader(factor)}({row}, row{at});")
            if credits and weighs:
                names.append(f"counts{at}")
                before += [f"memset(counts{at}, 0, run * sizeof(number_t));"] * along.is_length
                after.append(f"credit_row({row}, counts{at});")
        memory = [f"number_t *const rows = take_rows(w, {len(names)} * run);"]
        memory += [f"number_t *const {name} = rows + {at} * run;" for at, name in enumerate(names)]
        return self._run([*memory, *before, *loop, *after])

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
        if level == self._jammed:
            body = self._jam(level, known)
        elif level < self._head_level or self._join.ground:
            body = self._loop(level, self._add_to_head(level + 1, known))
        else:
            body = [*self._sum(level), f"{head} = plus({head}, {chain('times', [*known, f'sum{level}'])});"]
        return self._unless_dead(level, outer + own, body) if own else body

    def _jam(self, level: int, known: list[str]) -> Lines:
        """Several values of a summed variable at once: `head[Q] += terms[0] * x[P, Q] + terms[1] * x[P + 1, Q] + …`.

        A term past the range's end repeats the last one's cells, times zero.
        """
        along, head = self._space.ranges[level], self._head("inside")
        name, (first, last) = self._speller.names[along.variable], self._speller.limits(along)
        bind = f"const int64_t {name} = least({name}_first + term, {name}_last);"
        outer = known + [one for inner in range(level + 1, self._depth) for one in self._operands(inner)]
        innermost = list(zip(self._factors(self._depth), self._operands(self._depth), strict=True))
        own, common = (
            [text for one, text in innermost if (along.variable in one.variables) == varies]
            for varies in (True, False)
        )
        product = f"const number_t product = {chain('times', ['terms[term]', *own])};"
        along_head = [
            "number_t sum = zero();",
            *block("EACH_TERM", [bind, product, "sum = term ? plus(sum, product) : product;"]),
            f"{head} = plus({head}, {chain('times', ['sum', *common])});",
        ]
        term = f"terms[term] = {name}_first + term > {name}_last ? zero() : {chain('times', outer or ['one()'])};"
        body: Lines = [
            "number_t terms[JAM];",
            "bool is_live = false;",
            *block("EACH_TERM", [bind, term, "is_live |= !is_dead(terms[term]);"]),
            *block("if (is_live)", self._loop(self._depth - 1, along_head)),
        ]
        for inner in reversed(range(level + 1, self._depth - 1)):
            body = self._loop(inner, body)
        bounds = f"int64_t {name}_first = {first}, {name}_last = {last}; {name}_first <= {name}_last"
        return block(f"for ({bounds}; {name}_first += JAM)", [*self._ticks(level), *body])

    @property
    def _sums_a_row(self) -> bool:
        """Whether the innermost loop only adds up an input's weights along its labels."""
        along, (factor, *others) = self._space.ranges[-1], self._factors(self._depth) or [self._join.head]
        is_alone = not others and factor in self._rows and factor.role == "weight"
        return is_alone and along.variable not in self._speller.plan.system.position_variables(factor)

    def _sum(self, level: int) -> Lines:
        own, total = self._operands(level + 1), f"sum{level}"
        body: Lines
        if level + 1 == self._depth and self._sums_a_row:
            row = f"w, &{self._speller.entry(self._rows[0], self._space.ranges[-1].variable)}, run"
            return [f"number_t {total} = zero();", *self._run([f"{total} = sum_weights({row});"])]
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
