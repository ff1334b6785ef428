"""What each plot of a comparison shows."""

from collections.abc import Callable
from functools import partial

from deductive.workbench.comparison.drawing import Plot, Series
from deductive.workbench.comparison.growth import LEAST_LENGTHS
from deductive.workbench.comparison.totals import Tally

#: For each measure of work, what its axis is called and how its unit is scaled.
_AXES = {"inferences": ("Inferences", 1), "seconds": ("CPU time (ms)", 1000)}


def _by_length(measure: str, tally: Tally) -> Plot:
    """The mean at each length, with the line that fits the sentences if there is one."""
    (title, scale), series = _AXES[measure], []
    for number, (name, outcomes) in enumerate(tally.outcomes.items()):
        growth = getattr(outcomes, measure)
        if len(means := growth.means) >= LEAST_LENGTHS:
            fit = growth.fit()
            label = f"{name}: exponent {fit.exponent:.2f} ± {fit.margin:.2f}" if fit else name
            line = {length: scale * fit.at(length) for length in (min(means), max(means))} if fit else {}
            series.append(Series(number, label, {length: scale * means[length] for length in means}, line))
    return Plot("Sentence length (words)", title, series)


def _by_accuracy(measure: str, tally: Tally) -> Plot:
    (title, scale), series = _AXES[measure], []
    for number, name in enumerate(tally.outcomes):
        totals = tally.totals(name)
        if totals.f1 is not None and (work := getattr(totals, measure)):
            series.append(Series(number, name, {scale * work / totals.sentences: totals.f1}))
    return Plot(f"{title} per sentence", "F1", series, is_accuracy=True)


PLOTS: dict[str, Callable[[Tally], Plot]] = {
    "work": partial(_by_length, "inferences"),
    "time": partial(_by_length, "seconds"),
    "accuracy": partial(_by_accuracy, "inferences"),
    "accuracy-time": partial(_by_accuracy, "seconds"),
}
