"""An answer in each `--format`."""

import shutil
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from deductive.basics.errors import InputError
from deductive.basics.terms import show
from deductive.cli.answers import Answer
from deductive.cli.output import json_line
from deductive.parsing.parser import Parser
from deductive.semirings import Semiring
from deductive.semirings.standard import exponential
from deductive.trees.brackets import shown
from deductive.trees.tree import NO_PARSE, Tree
from deductive.workbench.layout import table, value_text

if TYPE_CHECKING:
    from deductive.learning.arcs import Arcs
    from deductive.learning.heads import HeadRules

#: The formats that hold only trees, and those that hold only pictures. All else goes to standard error.
TREES_ONLY, PICTURES = ("bracket", "conllu"), ("latex", "svg")
#: What can be drawn in place of trees. Each is a format of its own in a terminal.
VIEWS = ("chart", "derivation", "search")


def subject_of(format: str, draw: str | None) -> str:
    """What a format shows of a sentence: `tree`, `arcs`, or one of the views."""
    if draw and format not in PICTURES:
        hint = None if draw == "tree" else f"In a terminal, use --format {draw}."
        raise InputError("--draw is for --format latex or svg", hint=hint)
    if format == "svg" and draw in VIEWS:
        hint = "Use --format latex, or the page that `deductive explain --html` writes."
        raise InputError(f"--format svg draws a tree or its arcs, and not a {draw}", hint=hint)
    return draw or (format if format in (*VIEWS, "arcs") else "tree")


class Style(NamedTuple):
    """`width` is settled once, so that every worker draws alike. With `raw`, items read as the rules write them."""

    format: str
    semiring: str
    width: int
    weighted: bool = False
    heads: "HeadRules | None" = None
    subject: str = "tree"
    raw: bool = False

    @staticmethod
    def of(format: str, parser: Parser, draw: str | None = None, raw: bool = False) -> "Style":
        """Trees show their weights unless there are none, or the semiring reads them as something else."""
        multiplies = type(parser.semiring).rank is Semiring.rank
        weighted = multiplies and (parser.grammar is None or parser.grammar.weighted)
        width = shutil.get_terminal_size().columns
        return Style(format, parser.semiring.name, width, weighted, None, subject_of(format, draw), raw)

    @property
    def is_prose(self) -> bool:
        """Whether it is for a reader at a terminal, so that remarks and traces may stand among the answers."""
        return self.format not in ("json", *TREES_ONLY, *PICTURES)


def spell(answer: Answer, style: Style) -> str:
    if style.format == "json":
        return json_line(json_fields(answer))
    if style.format == "bracket":
        return "\t".join(map(str, answer.trees or [NO_PARSE])) + "\n"
    if style.format == "conllu":
        from deductive.learning.conllu import parses_to_conllu

        return parses_to_conllu(answer.trees, style.heads, answer.tokens, answer.ordinal)
    if style.format in PICTURES:
        from deductive.cli.pictures import as_latex, as_svg

        figures = [*_figures(answer, style), *([("", answer.view)] if answer.view else [])]
        return as_svg(figures) if style.format == "svg" else as_latex(answer.sentence, figures)
    return "".join(_text(answer, style)) + "\n"


def _figures(answer: Answer, style: Style) -> Iterator[tuple[str, "Tree | Arcs"]]:
    """Each tree, or its arcs. If there are several, each has a caption."""
    for number, tree in enumerate(answer.trees, 1):
        log = tree.log_weight if style.weighted else None
        weight = "" if log is None else f", weight {value_text(exponential(log), log)}"
        caption = f"tree {number}{weight}" if len(answer.trees) > 1 else ""
        if style.subject == "arcs":
            from deductive.learning.arcs import to_arcs

            yield caption, to_arcs(tree, style.heads)
        else:
            yield caption, tree


def json_fields(answer: Answer) -> dict[str, Any]:
    fields = {
        "sentence": answer.sentence,
        "value": answer.value,
        "log_value": answer.log_value,
        "exact": not (answer.bound or (answer.value is None and answer.error)),
        "unknown_words": answer.unknown_words,
        "trees": [{"tree": str(tree), "log_weight": tree.log_weight} for tree in answer.trees],
        "seconds": round(answer.seconds, 6),
    }
    if answer.stats:
        fields |= {
            "items": answer.stats.items,
            "inferences": answer.stats.inferences,
            "popped": answer.stats.popped,
            "schedule": answer.stats.schedule,
            "reason": answer.stats.reason,
        }
    if answer.posteriors is not None:
        fields["posteriors"] = [
            {"label": show(label), "start": start, "end": end, "posterior": share}
            | ({"gaps": gaps} if gaps else {})
            for label, start, end, gaps, share in answer.posteriors
        ]
    if answer.goals is not None:
        fields["goals"] = [
            {"item": item, "value": value, "log_value": log} for item, value, log in answer.goals
        ]
    if answer.derivation is not None:
        fields["derivation"] = [
            {"rule": rule, "item": str(item), "antecedents": list(map(str, antecedents))}
            for rule, item, antecedents in answer.derivation
        ]
    if answer.error:
        fields["error"] = answer.error.message
    return fields


def remarks(answer: Answer) -> Iterator[str]:
    """Why there is no parse, and the work that was done."""
    if answer.gist:
        yield answer.gist
    if answer.stats:
        popped = f" ({answer.stats.popped:,} popped)" * (answer.stats.popped < answer.stats.items)
        yield f"{answer.stats.items:,} items{popped}, {answer.stats.inferences:,} inferences, {answer.seconds:.3g} s"
        yield f"schedule: {answer.stats.schedule}" + (
            f", because {answer.stats.reason}" if answer.stats.reason else ""
        )


def _text(answer: Answer, style: Style) -> Iterator[str]:
    if answer.sentence:
        yield shown(answer.sentence) + "\n"
    if answer.value is not None:
        log = "" if answer.log_value is None else f" (log {answer.log_value:.6g})"
        yield f"{style.semiring}: {answer.bound}{value_text(answer.value, answer.log_value)}{log}\n"
    if answer.error:
        yield "stopped by an error\n"
    yield from (shown(remark) + "\n" for remark in remarks(answer))
    if answer.goals:
        yield table(
            [("goal", "value"), *((item, value_text(value, log)) for item, value, log in answer.goals)]
        )
    for caption, figure in _figures(answer, style):
        yield f"\n{caption}\n" * bool(caption) + figure.draw(style.width) + "\n"
    if answer.view:
        yield answer.view.draw(style.width) + "\n"
    if answer.posteriors:
        rows = [
            (show(label), start, end, f"{share:.6g}", " ".join(f"{left}-{right}" for left, right in gaps))
            for label, start, end, gaps, share in answer.posteriors
        ]
        columns = 5 if any(row[4] for row in rows) else 4
        yield table(
            [row[:columns] for row in [("label", "start", "end", "posterior", "gaps"), *rows]], right=(1, 2)
        )
