"""What `verify` found, as data and as a report."""

import html
import math
import shlex
import textwrap
from collections.abc import Iterator
from typing import Any

from attrs import evolve, field, frozen

from deductive.basics.text import public_name
from deductive.trees.latex import NO_MATH
from deductive.trees.tree import Tree
from deductive.workbench.verification.faults import Fault

_MEASURES = {"counting": "count", "inside": "inside weight", "viterbi": "weight"}


@frozen(kw_only=True, repr=False)
class Verdict:
    """It is true if no fault was found, and prints as a report.

    `grammar` is the counterexample's text, in the file format `format`. `expected` and `got` are values in
    `semiring`, or trees in brackets. `derivations` are those of `tree`, or of the goal, and `chart` lists the items
    if a derivation is missing. `skipped` counts sentences that were too large to check. `schedules` has the number
    of sentences that each schedule answered, and `schedule` is the one at fault.
    """

    spec: str
    kind: str
    seed: int
    grammars: int
    sentences: int
    skipped: int
    checked: tuple[str, ...]
    schedules: dict[str, int] = field(factory=dict, hash=False)
    fault: str | None = None
    schedule: str | None = None
    grammar: str | None = None
    format: str | None = None
    sentence: str | None = None
    semiring: str | None = None
    expected: Any = None
    got: Any = None
    tree: Tree | None = None
    derivations: tuple[str, ...] = ()
    chart: str | None = None
    _requires: tuple[str, ...] = field(default=())
    _plugins: tuple[str, ...] = field(default=())
    _has_facts: bool = field(default=False)

    @property
    def ok(self) -> bool:
        return self.fault is None

    def __bool__(self) -> bool:
        return self.ok

    def to_json(self) -> dict[str, Any]:
        names = ["ok", "spec", "kind", "seed", "grammars", "sentences", "skipped", "checked", "schedules"]
        if not self.ok:
            names += [
                "fault",
                "schedule",
                "grammar",
                "format",
                "sentence",
                "semiring",
                "expected",
                "got",
                "derivations",
            ]
        fields = {name: "inf" if (value := getattr(self, name)) == math.inf else value for name in names}
        fields = {name: list(value) if isinstance(value, tuple) else value for name, value in fields.items()}
        fields["spec"] = public_name(self.spec)
        return fields | ({"tree": str(self.tree)} if self.tree else {})

    def __str__(self) -> str:
        return self._pass() if self.ok else "\n\n".join(self._failure())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        # A notebook would set it in the font of its prose.
        style = "font-family: monospace; white-space: pre; overflow-x: auto"
        public = evolve(self, spec=public_name(self.spec), plugins=tuple(map(public_name, self._plugins)))
        report = f'<pre class="{NO_MATH}" style="{style}">{html.escape(str(public))}</pre>'
        return report + (self.tree.to_svg() if self.tree else "")

    def _pass(self) -> str:
        within = f" with {', '.join(self._requires)}" if self._requires else ""
        skipped = f" Too large to check: {self.skipped:,} more." if self.skipped else ""
        schedules = ", ".join(
            name + f" ({count:,} of the sentences)" * (count < self.sentences)
            for name, count in self.schedules.items()
        )
        return (
            f"{self.spec}: ok on {self.sentences:,} sentences of {self.grammars:,} {self.kind} grammars{within}"
            f" (seed {self.seed}).{skipped}\nChecked against brute force: {', '.join(self.checked)}."
            f"\nSchedules tried: {schedules}."
        )

    def _failure(self) -> list[str]:
        file = f"counterexample.{self.format}"
        command = ["deductive", "parse", file, self.sentence or "", "--spec", self.spec]
        command += (
            ["--max-items", "1000"] if self.fault == Fault.ENDLESS else ["--semiring", str(self.semiring)]
        )
        command += [word for path in self._plugins for word in ("--plugin", path)]
        is_the_specs = self.schedule == "agenda"
        rows = {
            "sentence": self.sentence or "(no words)",
            "expected": self._shown(self.expected),
            "got": self._shown(self.got),
        }
        if self.tree and str(self.tree) != self.got:
            rows["missed" if self.fault == Fault.MISSES else "tree"] = str(self.tree)
        parts = [
            f"{self.spec}: {self.fault}" + ("" if is_the_specs else f", under the {self.schedule} alone"),
            # `parse` would give so small a case to the agenda, and cannot call a function for the facts.
            f"cat > {file} <<'END'\n{self.grammar}END"
            + f"\n{shlex.join(command)}" * (is_the_specs and not self._has_facts),
            "\n".join(f"{name:10}{value}" for name, value in rows.items()),
        ]
        titles = ["One derivation", "Another"] if len(self.derivations) > 1 else ["The derivation"]
        shown = dict(zip(titles, self.derivations, strict=False))
        if self.chart is not None:
            shown["All that the spec derived"] = self.chart or "nothing"
        parts += [f"{title}:\n{textwrap.indent(text, '  ')}" for title, text in shown.items()]
        return [*parts, *self._advice()]

    def _advice(self) -> Iterator[str]:
        if self.schedule != "agenda":
            yield (
                f"The agenda is right here, so the fault is in Deductive's {self.schedule}, and not in the spec.\n"
                "Please report it. Until it is mended, `--agenda breadth-first` keeps a parse to the agenda."
            )
            return
        if self._has_facts:
            yield "The fault may lie in the rules, or in the facts that your function gives for this grammar."
        if self.fault == Fault.ENDLESS:
            yield "If the strategy is not meant for such grammars, say so with `requires`."
        if len(self.derivations) > 1:
            yield "Either two rules do the same work, or an item that should only permit a rule is not after `if`."
        if "prefix weights" in self.checked:
            yield "These weights are for all the words. A goal for every prefix makes `parse` add in the shorter ones."
        elif self.semiring != "boolean" and "counts" in self.checked and "trees" not in self.checked:
            yield "This spec builds no trees. If it is only meant to recognise, verify it with --semiring boolean."

    def _shown(self, value: Any) -> str:
        if isinstance(value, bool):
            return "a parse" if value else "no parse"
        if isinstance(value, str):
            return value
        measure = "prefix weight" if "prefix weights" in self.checked else _MEASURES[str(self.semiring)]
        return f"{measure} {value}"
