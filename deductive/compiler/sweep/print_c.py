"""A sweep's loops as C: forwards, backwards for outside values, and for an item's inferences.

It is compiled once for each kind of number (runtime/c/sweep/rows.h).
"""

from collections.abc import Sequence

from deductive.compiler.c_text import Lines, block, comment
from deductive.compiler.sweep.nests import Apply, Loop, Nest, Repeat, Step

#: Each loop forwards, and backwards.
_LOOPS = {
    "start": ("int start = end - 1; start >= 0; start--", "int start = 0; start < end; start++"),
    "item": (
        "item_t item = before_items(start, end); next_item(sweep, &item);",
        "item_t item = after_items(sweep, start, end); previous_item(sweep, &item);",
    ),
    "kept item": (
        "item_t item = prune_cell(sweep, start, end); next_kept(sweep, &item);",
        "item_t item = kept_items(sweep, start, end); next_kept(sweep, &item);",
    ),
}
_ARGUMENTS = {"start": "start, end", "item": "item", "kept item": "item"}


def print_c(nest: Nest) -> str:
    onward = "end = look_ahead(sweep, end)" if nest.look_ahead else "end++"
    column = Apply("open_column"), Apply("fill_column"), Apply("close_column")
    forward = block(f"for (int end = 0; end <= sweep->length; {onward})", _forward(column, "end"))
    steps = column[0], *nest.column, column[-1]
    backward = block("for (int end = sweep->length; end >= 0; end--)", _backward(steps, "end"))
    offers = (
        line
        for step in nest.incoming
        for line in (*comment(step.rules), f"if ({step.step}(item, inference)) return true;")
    )
    lines = [
        '#include "sweep/selection.h"',
        '#include "sweep/steps.h"',
        "",
        *block("static void fill_column(sweep_t *sweep, int end)", _forward(nest.column, "end")),
        "",
        *block(
            "static void forward(sweep_t *sweep)",
            [*comment(nest.look_ahead.rules if nest.look_ahead else ()), *forward],
        ),
        "",
        "#if defined(OUTSIDE)",
        '#include "sweep/outside.h"',
        "",
        *block("static void backward(sweep_t *sweep)", backward),
        "#endif",
        "",
        *block(
            "static inline bool offer_edges(const listed_t *item, const inference_t *inference)",
            [*offers, "return false;"],
        ),
    ]
    return "\n".join(lines) + "\n"


def _forward(steps: Sequence[Step], at: str) -> Lines:
    for step in steps:
        match step:
            case Apply(name, rules):
                yield from [*comment(rules), f"{name}(sweep, {at});"]
            case Loop(over, body):
                yield from block(f"for ({_LOOPS[over][0]})", _forward(body, _ARGUMENTS[over]))
            case Repeat(body, until):
                again = f"again = {until.step}(sweep, {at});"
                yield from block(
                    "for (bool again = true; again;)", [*_forward(body, at), *comment(until.rules), again]
                )


def _backward(steps: Sequence[Step], at: str) -> Lines:
    """A flag has no value, so the points of a `Repeat` come before its spans."""
    for step in reversed(steps):
        match step:
            case Apply(name, rules) if name != "load_words":
                yield from [*comment(rules), f"undo_{name}(sweep, {at});"]
            case Loop(over, body):
                yield from block(f"for ({_LOOPS[over][1]})", _backward(body, _ARGUMENTS[over]))
            case Repeat(body, until):
                yield from _backward((until, *body), at)
