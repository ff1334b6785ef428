"""An explanation's record as text for a terminal."""

from collections.abc import Iterator, Sequence
from typing import Any

from deductive.basics.terms import Term
from deductive.trees.brackets import shown
from deductive.workbench.layout.lines import Line, joined, plain
from deductive.workbench.layout.lines import as_text as line_text
from deductive.workbench.layout.tables import Table
from deductive.workbench.notation import Notation
from deductive.workbench.notation.items import Absence


def as_text(record: dict[str, Any], notation: Notation) -> str:
    if record["holds"]:
        return "\n".join(map(shown, _proof(record, notation)))
    return "\n".join(map(shown, _no_parse(record) if record["item"] is None else _no_item(record)))


def _aligned(rows: Sequence[Sequence[Line]], headings: Sequence[str] = ()) -> Iterator[str]:
    return (f"  {line}" for line in str(Table(headings, rows)).splitlines())


def _items(inference: dict[str, Any]) -> list[Term]:
    """The antecedents that have a line of their own."""
    return [antecedent["item"] for antecedent in inference["antecedents"] if antecedent["step"]]


def _conditions(
    conditions: Sequence[Term | Absence | str], notation: Notation, after: Sequence[Term]
) -> Line:
    return joined((notation.condition(condition, after) for condition in conditions), ", ")


def _premises(inference: dict[str, Any], notation: Notation, by_number: bool = True) -> Line:
    """A premise shows its value only if it has no line of its own, and the value is not one."""
    seen = [inference["item"], *_items(inference)] if by_number else []

    def premise(antecedent: dict[str, Any]) -> Line:
        if antecedent["step"] and by_number:
            return plain(f"({antecedent['step']})")
        item, value = antecedent["item"], str(antecedent["value"])
        is_news = value not in ("1", "true", str(item))
        return joined([notation.line(item, seen), plain(f"[{value}]" * is_news)], " ")

    beside = _conditions(inference["conditions"], notation, seen)
    return joined(
        [joined(map(premise, inference["antecedents"]), ", "), beside and plain("if ") + beside], "  "
    )


def _proof(record: dict[str, Any], notation: Notation) -> Iterator[str]:
    steps, (start, end) = record["proof"], record["span"] or (0, 0)
    words = " ".join(record["sentence"].split()[start:end])
    yield f"{record['item']} holds{f' over `{words}`' * bool(words)}."
    whose = "Over the items that the search kept, its" if record.get("pruned") else "Its"
    value = f"{whose} {record['semiring'] or 'semiring'} value is {steps[-1]['value']}."
    yield f"{value} Its best proof under spec {record['spec']}:"
    yield ""
    rows = [
        [
            plain(f"({step['step']})"),
            notation.line(step["item"], _items(step)),
            *map(plain, (step["value"], step["rule"])),
            _premises(step, notation),
        ]
        for step in steps
    ]
    yield from _aligned(rows, ["", "item", "value", "rule", "from"])
    if "estimate" in record:
        yield ""
        if record["estimate"]:
            yield f"Its estimate is {record['estimate']:.6g}, so its merit is {record['merit']:.6g}."
        else:
            yield "Its estimate has no instance, or weighs zero, so a search would drop it."
    if record["goal_conditions"] is not None:
        conditions = line_text(_conditions(record["goal_conditions"], notation, [record["item"]]))
        yield ""
        yield f"It is a goal{', because of ' * bool(conditions)}{conditions}."
    if others := record["other_inferences"]:
        count = record["inferences"] - 1
        yield ""
        yield f"{count:,} other inference{'s conclude' if count > 1 else ' concludes'} it{_best_of(others, count)}"
        yield from _aligned(
            [(plain(o["value"]), plain(o["rule"]), _premises(o, notation, by_number=False)) for o in others]
        )
    if others := record["other_matches"]:
        count = record["matches"] - 1
        yield ""
        yield f"{count:,} other item{'s match' if count > 1 else ' matches'}{_best_of(others, count)}"
        yield from _aligned([(notation.line(other["item"]), plain(other["value"])) for other in others])


def _best_of(listed: Sequence[object], count: int) -> str:
    return f". The best {len(listed)}:" if len(listed) < count else ":"


def _no_parse(record: dict[str, Any]) -> Iterator[str]:
    if goals := record["reasons"][0].get("goals"):
        yield "No goal item is derived."
        for goal in goals:
            yield ""
            if "misses" in goal:
                yield from _no_item(record | goal | {"unknown_words": []})
            else:
                conditions = ", ".join(goal["conditions"])
                yield f"Nothing meets `goal {goal['item']}{' if ' * bool(conditions)}{conditions}`."
        return
    yield (
        f"`{record['sentence']}` has no parse." if record["sentence"] else "The empty sentence has no parse."
    )
    for reason in record["reasons"]:
        yield ""
        yield reason["text"][0].upper() + reason["text"][1:]
        yield from (f"  {detail}" for detail in reason["details"])


def _faults(lacks: Sequence[str]) -> Iterator[str]:
    if missing := [premise for premise in lacks if not premise.startswith("not ")]:
        yield f"lacks {' and '.join(missing)}"
    if negated := [premise.removeprefix("not ") for premise in lacks if premise.startswith("not ")]:
        yield f"is blocked by {' and '.join(negated)}"


def _no_item(record: dict[str, Any]) -> Iterator[str]:
    yield f"{record['item']} does not hold." + " The search may have left it out." * record.get(
        "pruned", False
    )
    yield ""
    if not record["misses"]:
        yield f"No rule of spec {record['spec']} concludes an item of that shape."
    for miss in record["misses"]:
        if not miss["lacks"]:
            yield f"Rule {miss['rule']} has no instance that lacks only one premise."
            continue
        yield f"Rule {miss['rule']} {' and '.join(_faults(miss['lacks']))}"
        yield from [f"  It has {', '.join(miss['has'])}"] * bool(miss["has"])
    if record["unknown_words"]:
        yield ""
        yield f"The grammar lacks these words: {' '.join(record['unknown_words'])}"
    if record["near"]:
        yield ""
        yield "Items near it that do hold:"
        yield from (f"  {item}" for item in record["near"])
