"""The C that finds a cell's inferences again in the filled tables, counts their facts, and lists the cells."""

from collections.abc import Sequence
from itertools import count

from deductive.compiler.c_text import Lines, block
from deductive.compiler.kernel.form import GroundRules, level_of
from deductive.compiler.kernel.lowering import outside_ground_rules
from deductive.compiler.kernel.spelling import Speller
from deductive.compiler.loops.beams import whole_of
from deductive.compiler.loops.joins import SYMBOL, Access, Join, Structured, Value, column
from deductive.compiler.loops.matching import as_number
from deductive.compiler.loops.plan import Nest
from deductive.compiler.loops.symbols import loaded_name
from deductive.compiler.polyhedra.affine import Affine, number, variable


def binding_names(nest: Nest) -> list[str]:
    """An inference's bindings are its join's number, and then the values of these."""
    return [
        *map(column, range(len(nest.join.head.indices))),
        *(extent.variable for extent in nest.space.ranges),
    ]


def print_forest(speller: Speller, has_forest: bool) -> Lines:
    nests = list(enumerate(speller.plan.incoming if has_forest else ()))
    listings, credits = list[str](), list[str]()
    for name, table in speller.tables.items():
        if own := [(at, nest) for at, nest in nests if nest.join.head.source == name]:
            columns = binding_names(own[0][1])[: len(own[0][1].join.head.indices)]
            body = [
                line
                for at, nest in own
                for line in speller.guarded(nest.space, _offers(speller, at, nest, 0))
            ]
            body[:0] = [f"const int signature = cell[{1 + len(columns)}];"] * speller.plan.system.tables[
                name
            ].sparse
            listings += block(f"case {table}:", [*_unpack(speller, columns, "cell"), *body, "return;"])
    for at, nest in nests:
        uses = [
            f"use_fact(reading, {speller.inputs[f.source]}, {len(f.indices)}, {speller.indices(f)}, amount);"
            for f in nest.join.factors
            if f.source in speller.inputs
            and f.role == "weight"
            and not (nest.join.ground and nest.join.ground.facts)
        ]
        if uses:
            credits += block(
                f"case {at}:", [*_unpack(speller, binding_names(nest), "bindings"), *uses, "return;"]
            )
    heading = "static void list_incoming(loops_t *w, reading_t *reading, int lane, const int *cell)"
    tables = speller.plan.system.tables
    read = [factor.source for _, nest in nests for factor in nest.join.factors if factor.source in tables]
    used = [("sparse" if tables[name].sparse else "inside", name) for name in read]
    yield from speller.function(heading, block("switch (cell[0])", listings), used)
    heading = "static void credit_facts(loops_t *w, reading_t *reading, const int *bindings, double amount)"
    yield from [*block(heading, block("switch (bindings[0])", credits)), ""]


def print_cells(speller: Speller) -> Lines:
    cases = list[str]()
    for cells in speller.plan.items:
        name, indices = cells.cell.source, cells.cell.indices
        place = f"{speller.tables[name]}, {speller.cell(cells.cell)}, {speller.row(cells.cell)[0]}"
        selecting = f"select_cell(w, {place}, {_record(speller, indices)});"
        cases += block(f"case {speller.tables[name]}:", [*speller.loops(cells.space, [selecting]), "return;"])
    used = [("", cells.cell.source) for cells in speller.plan.items]
    return speller.function(
        "static void list_cells(loops_t *w, int table)", block("switch (table)", cases), used
    )


def _unpack(speller: Speller, names: list[str], record: str) -> Lines:
    return (f"const int64_t {speller.names[name]} = {record}[{at + 1}];" for at, name in enumerate(names))


def _offers(speller: Speller, at: int, nest: Nest, level: int) -> Lines:
    """`score` has what the facts so far give, and `tails` what the items do."""
    join, space = nest.join, nest.space
    logs = {True: list[str](), False: list[str]()}
    for factor in outside_ground_rules(join, speller.plan.system):
        if level_of(factor.variables, space) == level:
            logs[factor.source in speller.tables].append(_log(speller, factor))
    score = " + ".join([f"score{level - 1}" if level else "0", *logs[False]])
    tails = " + ".join([f"tails{level - 1}" if level else "0", *logs[True]])
    yield f"const double score{level} = {score}, tails{level} = {tails};"
    if level < len(space.ranges):
        body = speller.loop(space.ranges[level], _offers(speller, at, nest, level + 1))
    elif join.ground:
        signature = "signature" if speller.plan.system.is_sparse(join.head) else "0"
        loop = f"for (match_t match = first_match(w, point, {signature}); next_match(w, point, &match);)"
        offer = _offer(speller, at, nest, f"score{level} + match.score", f"tails{level} + match.tails")
        point = speller.point(GroundRules(join, lane=""), has_head=False)
        body = [f"const point_t *const point = {point};", *block(loop, offer)]
    else:
        body = _offer(speller, at, nest, f"score{level}", f"tails{level}")
    yield from block(f"if (score{level} + tails{level} > -INFINITY)", body)


def _offer(speller: Speller, at: int, nest: Nest, score: str, tails: str) -> Lines:
    join, system = nest.join, speller.plan.system
    rule = "PASS_RULE" if join.rule is None else str(join.rule)
    if join.ground and join.ground.facts == loaded_name("word"):
        rule = f"leaf_rule({speller.affine(join.head.indices[-2])})"
    bindings = [number(at), *map(variable, binding_names(nest))]
    signatures = (f"match.rule[OPERANDS + {place}]" for place in count())
    body = []
    for item in join.factors:
        signature = [next(signatures)] if system.is_sparse(item) else []
        if item.source in speller.tables and item.role == "weight":
            cell = _record(
                speller, [number(speller.tables[whole_of(item.source)]), *item.indices, *signature]
            )
            body.append(f"add_tail(reading, {cell});")
    if join.ground and not join.ground.facts:
        body.append(f"add_lasting_tails(reading, point, match, score{len(nest.space.ranges)});")
    body += _tie_key(speller, join) if speller.grounds else ()
    record = _record(speller, [*bindings, *["match.rule[NUMBER]"] * bool(join.ground)])
    return block(f"if (offer(reading, {rule}, {score}, {score} + {tails}, {record}))", body)


def _tie_key(speller: Speller, join: Join) -> Lines:
    """What the rules themselves write in a column, other than a number, breaks no tie. A fact has no rival."""
    values = [
        value
        for antecedent in join.antecedents
        if isinstance(antecedent, Structured)
        for value in antecedent.arguments
    ]
    values = [] if join.ground and join.ground.facts else values
    width = sum(map(_is_symbol, values))
    if join.ground and width:
        symbols = f"w->grounds[{speller.grounds[join.ground]}].symbols"
        yield f"const int *const symbols = {symbols} + (int64_t){width} * match.rule[NUMBER];"
    places = count()
    codes = [f"symbols[{next(places)}]" if _is_symbol(value) else as_number(value) or "0" for value in values]
    yield f"add_tie_key(reading, {_record(speller, codes or ['0'])});"


def _is_symbol(value: Value) -> bool:
    return isinstance(value, Structured) and value.functor == SYMBOL


def _log(speller: Speller, factor: Access) -> str:
    if factor.source not in speller.inputs:
        return f"log_of({speller.number(factor)}, lane)"
    return f"score_in(w, {'WEIGHTS' if factor.role == 'weight' else 'FACTS'}, {speller.entry(factor)}, lane)"


def _record(speller: Speller, members: Sequence[Affine | str]) -> str:
    listed = ", ".join(member if isinstance(member, str) else speller.affine(member) for member in members)
    return f"{len(members)}, (const int[]){{{listed or 0}}}"
