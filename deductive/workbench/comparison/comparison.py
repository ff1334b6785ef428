"""Several parsers on one corpus: whether they agree, what each costs, and how accurate it is."""

import html
from collections.abc import Sequence
from typing import TYPE_CHECKING

from deductive.basics.errors import InputError, suggestion
from deductive.compiler.bounds import big_o, bounds
from deductive.language.syntax import Program
from deductive.trees.brackets import shown
from deductive.trees.latex import NO_MATH
from deductive.workbench.comparison import tables, text_plot
from deductive.workbench.comparison.bootstrap import Difference, paired_bootstrap
from deductive.workbench.comparison.configurations import Configuration
from deductive.workbench.comparison.drawing import NO_LIBRARY, Plot, has_library
from deductive.workbench.comparison.growth import Fit
from deductive.workbench.comparison.latex import as_latex
from deductive.workbench.comparison.plots import PLOTS
from deductive.workbench.comparison.rows import Row
from deductive.workbench.comparison.spreadsheet import Spreadsheet
from deductive.workbench.comparison.totals import Tally, Totals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Up to this many sentences get a table each. Of more, so do the first few that are in dispute.
_FEW_SENTENCES = 3
#: Up to this many get a line each.
_MOST_LINES = 30
#: A page shows a sentence's charts if they have no more inferences than this in all, or if no sentence has fewer.
_MOST_DRAWN = 1_000_000


class Comparison:
    """It prints as tables, and a notebook shows them with the plots.

    `rows` has one for each sentence and configuration. Nothing else needs them, so the command line keeps none.
    """

    def __init__(self, configurations: Sequence[Configuration]) -> None:
        self.rows: list[Row] = []
        self._configurations = configurations
        self._tally = Tally([configuration.name for configuration in configurations])
        self._first: list[Sequence[Row]] = []
        self._disputed: list[Sequence[Row]] = []
        self._drawn: Sequence[Row] = ()
        self._disputes = self._checks = 0

    def add(self, rows: Sequence[Row]) -> None:
        """Count the rows of one more sentence."""
        self._tally.add(rows)
        if len(self._first) < _MOST_LINES:
            self._first.append(rows)
        if is_disputed := any(row.disputed for row in rows):
            self._disputed = [*self._disputed, rows][:_FEW_SENTENCES]
        self._disputes += is_disputed
        self._checks += any(row.disputed is not None for row in rows)
        self._drawn = min(self._drawn or rows, rows, key=_cost_of_drawing)

    def require_sentences(self) -> None:
        if not self._tally.sentences:
            raise InputError("there is no sentence to compare the specs on")

    @property
    def agree(self) -> bool:
        """Whether each sentence has one value under all the exact parsers of one model that finished it."""
        return not self._disputes

    @property
    def totals(self) -> dict[str, Totals]:
        return {name: self._tally.totals(name) for name in self._tally.outcomes}

    @property
    def fits(self) -> dict[str, Fit]:
        """The power of the length that fits each one's inferences, where the lengths can support one."""
        found = {name: outcomes.inferences.fit() for name, outcomes in self._tally.outcomes.items()}
        return {name: fit for name, fit in found.items() if fit}

    @property
    def exponents(self) -> dict[str, float]:
        return {name: fit.exponent for name, fit in self.fits.items()}

    def difference(self, name: str, baseline: str) -> Difference:
        """One configuration's F1 less another's, and whether that is more than chance."""
        outcomes = self._tally.outcomes
        for asked in (name, baseline):
            if asked not in outcomes:
                hint = suggestion(str(asked), outcomes) or f"The names are {', '.join(outcomes)}."
                raise InputError(f"no configuration is named `{asked}`", hint=hint)
            if not outcomes[asked].score:
                raise InputError(
                    f"`{asked}` has no F1", hint="That takes gold trees, and a spec that builds trees."
                )
        return paired_bootstrap(outcomes[name].paired_with(outcomes[baseline]))

    @property
    def differences(self) -> dict[str, Difference]:
        """From the first configuration that has an F1, for each later one."""
        scored = [name for name, outcomes in self._tally.outcomes.items() if outcomes.score]
        return {name: self.difference(name, scored[0]) for name in scored[1:]}

    def _summaries(self) -> list[tables.Table]:
        totals, found = self.totals, []
        if any(own.f1 is not None or not own.exact for own in totals.values()):
            found.append(tables.of_accuracy(totals, self.differences, self._tally.sentences))
        if self._tally.sentences > 1 and any(own.sentences for own in totals.values()):
            bounded = {name: _bound(parser.program) for name, _, parser in self._configurations}
            found.append(tables.of_totals(totals, self.fits, bounded))
        return found

    def _details(self) -> list[tables.Table]:
        semirings = {configuration.semiring for configuration in self._configurations}
        semiring, count = semirings.pop() if len(semirings) == 1 else "value", self._tally.sentences
        found = [tables.of_corpus(self._first, semiring)] if _FEW_SENTENCES < count <= _MOST_LINES else []
        singled_out = self._first if count <= _FEW_SENTENCES else self._disputed
        found += [tables.of_sentence(rows, semiring) for rows in singled_out]
        return found + [tables.of_rules(self.totals, count)] * any(own.rules for own in self.totals.values())

    def _conclusion(self) -> list[str]:
        lines, count = [], self._tally.sentences
        for name, outcomes in self._tally.outcomes.items():
            if outcomes.errors:
                where = f" on {outcomes.errors:,} of the sentences, first" if count > 1 else ""
                lines.append(f"{name} did not finish{where}: {outcomes.first_error}")
        if differences := self.differences:
            baseline = next(name for name, own in self.totals.items() if own.f1 is not None)
            beyond = ", ".join(name for name, found in differences.items() if found.significant) or "none"
            lines.append(
                f"Differences from the F1 of {baseline} that are more than chance (p < 0.05): {beyond}."
            )
        values = "values" if all(own.exact for own in self.totals.values()) else "exact values"
        checked = [name for name, outcomes in self._tally.outcomes.items() if outcomes.is_checked]
        if len(checked) < len(self._configurations):
            values += f" of {', '.join(checked)}"
        scope = f" on {self._disputes or self._checks:,} of {count:,} sentences" if count > 1 else ""
        if self._disputes:
            lines.append(
                f"The {values} DIFFER{scope}. `deductive verify SPEC` finds a small case of a fault."
            )
        elif self._checks:
            lines.append(f"The {values} agree{scope}.")
        return list(map(shown, lines))

    def __str__(self) -> str:
        parts = [table.as_text() for table in [*self._details(), *self._summaries()]]
        if series := PLOTS["work"](self._tally).series:
            names = list(self._tally.outcomes)
            parts.append(text_plot.as_text({names[own.number]: own.points for own in series}))
        return "\n\n".join([*parts, "\n".join(self._conclusion())]).rstrip()

    __repr__ = __str__

    def to_latex(self) -> str:
        """The totals, as a `tabular`."""
        return as_latex(self.totals, self.differences, self.fits, self._tally.sentences)

    def to_csv(self) -> str:
        sheet = Spreadsheet(self._configurations)
        return sheet.heading() + "".join(map(sheet.line, self.rows))

    @property
    def plots(self) -> list[str]:
        """The names of those that there is something to draw in."""
        return [name for name in PLOTS if PLOTS[name](self._tally).series]

    def _drawable(self, name: str) -> Plot:
        if name not in PLOTS:
            raise InputError(f"there is no plot `{name}`", hint=f"The plots are {', '.join(PLOTS)}.")
        if not (plot := PLOTS[name](self._tally)).series:
            needs = (
                "gold trees, and sentences that all finish"
                if plot.is_accuracy
                else "sentences of three lengths"
            )
            raise InputError(f"the plot `{name}` takes {needs}")
        return plot

    def figure(self, plot: str = "work") -> "Figure":
        """One of the `plots`, as matplotlib's own object."""
        return self._drawable(plot).figure()

    def to_svg(self, plot: str = "work") -> str:
        document = self._drawable(plot).saved("svg").decode()
        return document[document.index("<svg") :]

    def to_pdf(self, plot: str = "work") -> bytes:
        return self._drawable(plot).saved("pdf")

    def _repr_html_(self) -> str:
        parts = [table.as_html() for table in self._summaries()]
        parts += [f"<p>{html.escape(line)}</p>" for line in self._conclusion()]
        if self.plots and has_library():
            pictures = "".join(map(self.to_svg, self.plots))
            parts.append(f'<div class="plots" style="display:flex;flex-wrap:wrap;gap:1em">{pictures}</div>')
        elif self.plots:
            parts.append(f"<p>{html.escape(NO_LIBRARY)}</p>")
        for number, table in enumerate(self._details()):
            folded = (
                f"<details><summary>{html.escape(shown(table.title))}</summary>{table.as_html()}</details>"
            )
            parts.append(table.as_html() if self._tally.sentences == 1 and not number else folded)
        return f'<div class="{NO_MATH}">{"".join(parts)}</div>'

    def to_html(self) -> str:
        """A page that works offline: the totals and the plots, and then the charts of one sentence."""
        from deductive.workbench.page import render_page

        row = (self._disputed[0] if self._disputed else self._drawn)[0]
        parsers = {name: parser for name, _, parser in self._configurations}
        return render_page(parsers, row.sentence.split(), row.tags, preface=self._repr_html_())


def _cost_of_drawing(rows: Sequence[Row]) -> tuple[bool, int]:
    return all(row.error for row in rows), max(_MOST_DRAWN, sum(row.inferences or 0 for row in rows))


def _bound(program: Program) -> str:
    """That of `deductive check`. With growing rules it is to be multiplied by the number of their values."""
    found = bounds(program)
    return big_o(found.time) + "×values" * bool(found.growing)
