"""The filled chart: a table for each kind of item, with every item's value in its cell."""

from collections.abc import Iterator, Mapping, Sequence

from deductive.basics.errors import LimitError
from deductive.parsing.parser import Parser
from deductive.parsing.sentences import SentenceLike
from deductive.runtime.chart import Node
from deductive.trees.latex import NO_MATH
from deductive.workbench.layout import grids, value_text
from deductive.workbench.layout.grids import Entry, Grid
from deductive.workbench.layout.lines import Line, Run, as_html, as_latex, plain
from deductive.workbench.layout.tables import fair_share
from deductive.workbench.proofs.cells import Cell, cells, shape, telling_first
from deductive.workbench.proofs.inspection import Inspection
from deductive.workbench.proofs.proof import Prover

#: A chart with more items shows the best few of each cell, so as to have about this many.
MOST_ENTRIES = 2000
MOST_WORDS = 200


def chart(
    parser: Parser, sentence: SentenceLike = (), tags: Sequence[str] | None = None, *, raw: bool = False
) -> "FilledChart":
    """The chart of a sentence. With `raw`, items read as the rules write them, and not as the spec `shows` them."""
    prover = Prover(Inspection(parser, sentence, tags, raw))
    inspection = prover.inspection
    best = set(prover.proof(*prover.best_first(inspection.goals)[:1]))
    by_relation = cells(inspection)
    most = max(
        1,
        fair_share([len(nodes) for table in by_relation.values() for nodes in table.values()], MOST_ENTRIES),
    )
    tables = [_grid(prover, name, table, best, most) for name, table in by_relation.items()]
    semiring = parser.semiring.name or "semiring"
    notes = [f"Each item has its {semiring} value."] * (semiring != "boolean" and bool(tables))
    return FilledChart(tables, notes or ["The chart is empty."] * (not tables), has_parse=bool(best))


class FilledChart:
    """Print it, let a notebook show it, or ask for LaTeX."""

    def __init__(self, tables: Sequence[Grid], notes: Sequence[str], has_parse: bool) -> None:
        self._tables, self._notes, self._has_parse = tables, notes, has_parse

    def _key(self, mark: str) -> str:
        return " ".join([*self._notes, *[f"Items of the best parse {mark}."] * self._has_parse])

    def draw(self, width: int | None = None) -> str:
        """For a terminal of this width, by default the present one. A wider table is drawn in parts."""
        drawn = [grids.as_text(table, width) for table in self._tables]
        return "\n\n".join(filter(None, [*drawn, self._key("have a *")]))

    def __str__(self) -> str:
        return self.draw()

    __repr__ = __str__

    def _repr_html_(self) -> str:
        tables = "".join(map(grids.as_html, self._tables))
        return f'<div class="{NO_MATH}">{tables}<p>{as_html(plain(self._key("are bold")))}</p></div>'

    def to_latex(self) -> str:
        """`tabular` environments. A wide one needs `graphicx`."""
        return "\n\n".join([*map(grids.as_latex, self._tables), as_latex(plain(self._key("are bold")))])


def _grid(
    prover: Prover, relation: str, table: Mapping[Cell, list[Node]], best: set[Node], most: int
) -> Grid:
    inspection = prover.inspection

    def heading(position: int) -> list[Line]:
        word = inspection.tokens[position - 1 : position] if position else []
        return [plain(position), *((Run(token, "word"),) for token in word)]

    def entries(cell: Cell) -> list[Entry]:
        return list(_entries(prover, table.get(cell, []), cell, best, most))

    ends = range(inspection.length + 1)
    kind = shape(inspection.program.relations[relation])
    if kind == "list":
        return Grid(relation, [[]], [""], [[entries(())]])
    if kind == "columns":
        return Grid(relation, list(map(heading, ends)), [""], [[entries((end,)) for end in ends]])
    # The diagonal is for empty spans, and is left out if there are none.
    narrowest = 0 if any(start == end for start, end in table) else 1
    if inspection.length > MOST_WORDS:
        raise LimitError(f"a triangle is drawn for at most {MOST_WORDS} words", hint="Use --trace.")
    starts, ends = ends[: len(ends) - narrowest], ends[narrowest:]
    rows = [[entries((i, k)) if k - i >= narrowest else None for k in ends] for i in starts]
    return Grid(relation, list(map(heading, ends)), list(map(str, starts)), rows)


def _entries(prover: Prover, nodes: list[Node], cell: Cell, best: set[Node], most: int) -> Iterator[Entry]:
    """In the order in which they were derived."""
    inspection = prover.inspection
    if len(shown := nodes) > most:
        kept = set(sorted(telling_first(prover, nodes), key=lambda node: node not in best)[:most])
        shown = [node for node in nodes if node in kept or node in best]
    prover.valuer.prepare(shown)
    for node in shown:
        value, log = prover.valuer.amount(node)
        text = "" if value is True else "?" if value is None else value_text(value, log)
        yield Entry(inspection.notation.label(inspection.term(node), cell), text, node in best)
    if len(shown) < len(nodes):
        yield Entry(plain(f"+{len(nodes) - len(shown):,} more"))
