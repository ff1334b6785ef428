"""What `verify` found in a spec over arrays of scores."""

import textwrap
from typing import Any

from attrs import field, frozen

from deductive.workbench.verification.verdict import Verdict


@frozen(kw_only=True, repr=False)
class ScoredVerdict(Verdict):
    """A fault first shows at `length`, with `labels` values in each column that is no position.

    `given` has the lengths of second sequences there, and the facts of inputs of whole numbers.
    `structure` lists the facts that both `derivations` use. `longest` has, for each number of labels, the greatest
    length that was checked. `placed` names the inputs whose facts were told apart by where they are used, and
    `unused` the rules that no derivation had.
    """

    longest: dict[int, int] = field(hash=False)
    placed: tuple[str, ...]
    unused: tuple[str, ...]
    length: int | None = None
    labels: int | None = None
    given: tuple[str, ...] = ()
    structure: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        fields = super().to_json()
        if self.ok:
            return fields | {
                "longest": self.longest,
                "placed": list(self.placed),
                "unused": list(self.unused),
            }
        fields |= {"length": self.length, "labels": self.labels, "structure": list(self.structure)}
        return (fields | {"given": list(self.given)}) if self.given else fields

    def _pass(self) -> str:
        reach = ", ".join(
            str(length) + f" with {_labels(labels)}" * (set(self.longest) != {1})
            for labels, length in sorted(self.longest.items())
        )
        lines = [f"{self.spec}: ok on every derivation up to length {reach}."]
        if "structures" in self.checked:
            lines.append("No two make the same structure.")
            if self.placed:
                lines[-1] += f" The facts of {', '.join(self.placed)} were told apart by where they are used."
        if "loops" in self.schedules:
            lines.append("The loops agree with brute force: max, log_partition.")
        if self.unused:
            lines.append(
                f"No derivation used these rules, so they were not checked: {', '.join(self.unused)}."
            )
        return "\n".join(lines)

    def _failure(self) -> list[str]:
        where = f"at length {self.length}" + f", with {_labels(self.labels or 1)}" * (self.labels != 1)
        where += f", given {', '.join(self.given)}" * bool(self.given)
        if self.schedule != "agenda":
            return [
                f"{self.spec}: wrong {self.semiring} value under the {self.schedule} alone, {where}",
                f"expected  {self.expected}\ngot       {self.got}",
                "The fault is in Deductive, and not in the spec. Please report it.\n"
                'Until it is mended, `backend="python"` keeps a distribution to the agenda.',
            ]
        titled = zip(("One derivation", "Another"), self.derivations, strict=True)
        return [
            f"{self.spec}: {self.fault}, first {where}",
            f"structure  {', '.join(self.structure) or '(no facts)'}\nexpected   1 derivation\ngot        {self.got}",
            *(f"{title}:\n{textwrap.indent(text, '  ')}" for title, text in titled),
            "`max` and `argmax` are still right, but sums, marginals and samples count this structure more than once.\n"
            "Let its parts combine in only one order or, if the two are meant to differ, give one of them a score.",
        ]


def _labels(count: int) -> str:
    return f"{count} label{'s' * (count != 1)}"
