"""A spec's rules as a paper sets them, in LaTeX and in HTML."""

import re
from collections.abc import Callable, Iterator, Sequence
from html import escape
from typing import NamedTuple, TypeVar

from deductive.language.estimates import whole
from deductive.language.printing import written
from deductive.language.syntax import Condition, Goal, Pattern, Program, Rule, rewrite, with_arguments
from deductive.trees.brackets import shown
from deductive.trees.latex import NO_MATH, latex_text
from deductive.workbench.layout.lines import Line, Run, as_html, as_latex, as_text
from deductive.workbench.notation import Notation
from deductive.workbench.proofs.proof import is_made_up

Clause = TypeVar("Clause", Rule, Goal)

#: The characters of rule text that fit a line of an article. A wider rule has its premises stacked.
_LINE = 76
_IF = "   if "
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
)
_SIGNS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne", "|": r"\mid"}
_OPERATORS = {"not": r"\neg", "min": r"\min", "max": r"\max"}
_TOKEN = re.compile(
    r"""(?P<word>"(?:[^"\\]|\\.)*")|(?P<atom>'(?:[^'\\]|\\.)*')|(?P<number>[0-9.]+(?:[eE][-+]?[0-9]+)?)|(?P<variable>[A-Z_]\w*'*)"""
    r"""|(?P<name>\w+)|(?P<sign>[<>!]=|\S)"""
)


class _Figure(NamedTuple):
    """A rule's parts, as its spec shows them."""

    name: str
    above: list[Line]
    below: Line
    beside: list[Line]


def _as_shown(clause: Clause, notation: Notation) -> Callable[[Sequence[Condition]], list[Line]]:
    """Spells the clause's conditions, with each sum back in the column that the checker took it from."""
    sums = {c.arguments[0]: c.arguments[1] for c in clause.conditions if is_made_up(c)}

    def restored(pattern: Pattern) -> Pattern | None:
        return rewrite(sums[pattern], restored) if pattern in sums else None

    def spell(condition: Condition) -> Line:
        arguments = tuple(rewrite(argument, restored) for argument in condition.arguments)
        return notation.premise(with_arguments(condition, arguments))

    return lambda conditions: [spell(condition) for condition in conditions if not is_made_up(condition)]


def _figures(program: Program) -> Iterator[_Figure]:
    notation = Notation(program)
    for rule in program.rules:
        spell = _as_shown(rule, notation)
        yield _Figure(rule.name, spell(rule.antecedents), spell([rule.consequent])[0], spell(rule.conditions))


def _goals(program: Program) -> list[list[Line]]:
    """Each goal's item, and then its conditions."""
    return [_as_shown(goal, Notation(program))(goal.body) for goal in program.goals]


def _estimates(program: Program) -> Iterator[tuple[Line, list[Line], list[Line]]]:
    """Each estimate's item, its weights and its conditions."""
    for estimate in program.estimates.clauses:
        spell = _as_shown(estimate, Notation(program))
        item, *conditions = spell(estimate.conditions)
        yield item, spell(estimate.antecedents), conditions


def _length(*parts: Line) -> int:
    return len("  ".join(map(as_text, parts)))


def _formula(line: Line) -> str:
    def set_run(run: Run) -> str:
        if run.kind == "pattern":
            text = _math(run.text)
        elif run.text in (" ", "[", ",", "]"):
            text = run.text.replace(" ", r"\;")
        else:
            text = rf"\textrm{{{as_latex((run._replace(overlined=False),))}}}"
        return rf"\overline{{{text}}}" if run.overlined else text

    return " ".join(map(set_run, line))


def _math(text: str) -> str:
    return _TOKEN.sub(lambda token: _latex_token(token.lastgroup, token[0]), text).replace("[]", r"[\,]")


def _latex_token(kind: str | None, text: str) -> str:
    if kind in ("word", "atom"):
        bare = latex_text(shown(re.sub(r"\\(.)", r"\1", text[1:-1])))
        return rf"\textrm{{``{bare}''}}" if kind == "word" else rf"\textsf{{{bare}}}"
    if kind == "name" and text in _OPERATORS:
        return _OPERATORS[text]
    if kind == "name":
        return rf"\textsf{{{latex_text(text)}}}"
    if kind == "number":
        return re.sub(r"[eE]\+?(.+)", r" \\times 10^{\1}", text)
    if kind != "variable":
        return _SIGNS.get(text, text)
    stem, digits, primes = re.findall(r"^(.*?)([0-9]*)('*)$", text)[0]
    if stem.lower() in _GREEK.split():
        stem = "\\" + stem.lower()
    elif len(stem) > 1 or stem == "_":
        stem = rf"\textit{{{latex_text(stem)}}}"
    return f"{stem}{primes}_{{{digits}}}" if digits else f"{stem}{primes}"


def _lines(parts: Sequence[Line], width: int, gap: str) -> str:
    """The parts in as few rows as keep to the width."""
    rows: list[list[Line]] = []
    for part in parts:
        if not rows or _length(*rows[-1], part) > width:
            rows.append([])
        rows[-1].append(part)
    lines = [gap.join(map(_formula, row)) for row in rows]
    # A row that began with `[` would be read as the option of the line break.
    return (
        r"\begin{gathered} " + r" \\{} ".join(lines) + r" \end{gathered}" if len(rows) > 1 else "".join(lines)
    )


def _latex_rule(figure: _Figure) -> str:
    """The conditions stand beside the bar if each fits there, and else under it."""
    room = _LINE - len(figure.name)
    name, above = latex_text(figure.name.replace("_", " ")), _lines(figure.above, room, r" \quad ")
    rule = rf"\textsc{{{name}}} \quad \frac{{{above}}}{{{_formula(figure.below)}}}"
    room -= max(_length(figure.below), _length(*figure.above)) + len(_IF)
    if not figure.beside:
        return f"\\[ {rule} \\]"
    if max(map(_length, figure.beside)) <= room:
        return f"\\[ {rule}\n   \\quad {_conditions(figure.beside, room)} \\]"
    return f"\\begin{{gather*}} {rule}\n   \\\\ {_conditions(figure.beside, _LINE)} \\end{{gather*}}"


def _conditions(conditions: Sequence[Line], width: int) -> str:
    return rf"\textrm{{{_IF.lstrip()}}} " + _lines(conditions, width, r",\; ")


def to_latex(program: Program) -> str:
    """`builds` is left out: it shapes the trees, and is no part of the deduction."""
    lines = [shown(f"% {program.name}: {program.summary}".rstrip(": ")), r"% Needs \usepackage{amsmath}."]
    program = whole(program)
    lines += map(_latex_rule, _figures(program))
    for item, *conditions in _goals(program):
        beside = (
            rf" \quad {_conditions(conditions, _LINE - len(f'goal {as_text(item)}{_IF}'))}"
            if conditions
            else ""
        )
        lines.append(rf"\[ \textsc{{goal}} \quad {_formula(item)}{beside} \]")
    for item, factors, conditions in _estimates(program):
        weights = _lines(factors, _LINE - len(f"estimate {as_text(item)} by"), r" \cdot ")
        beside = rf" \\ {_conditions(conditions, _LINE)}" if conditions else ""
        estimate = rf"\textsc{{estimate}} \quad {_formula(item)} \quad \textrm{{by}} \quad {weights}"
        lines.append(rf"\begin{{gather*}} {estimate}{beside} \end{{gather*}}")
    return "\n".join(lines) + "\n"


def _html(line: Line) -> str:
    def token(match: re.Match[str]) -> str:
        return f"<i>{escape(match[0])}</i>" if match.lastgroup == "variable" else escape(shown(match[0]))

    def set_run(run: Run) -> str:
        if run.kind != "pattern":
            return as_html((run,))
        text = _TOKEN.sub(token, run.text)
        return f'<span style="text-decoration: overline">{text}</span>' if run.overlined else text

    return f'<span style="white-space: nowrap">{"".join(map(set_run, line))}</span>'


def _html_row(name: str, middle: str, conditions: Sequence[Line], note: str = "") -> str:
    beside = f"<div>if {', '.join(map(_html, conditions))}</div>" if conditions else ""
    return (
        '<div style="display: flex; gap: 1em; align-items: center; margin: 0.8em 0">'
        f'<div style="min-width: 7em; text-align: right; font-variant: small-caps">{escape(name)}</div>'
        f'<div style="text-align: center">{middle}</div>{beside}{note}</div>'
    )


def _tree_clause(rule: Rule) -> str:
    parts = [rule.builds.label, rule.builds.over, rule.builds.awaiting] if rule.builds else []
    words = [
        f"{word} {written(part)}"
        for word, part in zip(("builds", "over", "awaiting"), parts, strict=False)
        if part
    ]
    clause = " ".join(words + ["attaches"] * rule.attaches)
    return f'<div style="opacity: 0.6">{_html((Run(clause, "pattern"),))}</div>' if clause else ""


def to_html(program: Program) -> str:
    """With inline styles alone, in the colour of the text around it."""
    program = whole(program)
    rows = [f"<p><b>{escape(shown(program.name))}</b> &ensp; {escape(shown(program.summary))}</p>"]
    if program.requires:
        rows.append(_html_row("requires", escape(", ".join(need.name for need in program.requires)), []))
    for rule, (name, above, below, beside) in zip(program.rules, _figures(program), strict=True):
        bar = f'<div style="border-bottom: 1px solid">{" &emsp; ".join(map(_html, above)) or "&nbsp;"}</div>'
        rows.append(_html_row(name, bar + _html(below), beside, _tree_clause(rule)))
    rows += [_html_row("goal", _html(item), conditions) for item, *conditions in _goals(program)]
    for item, factors, conditions in _estimates(program):
        rows.append(_html_row("estimate", f"{_html(item)} by {' · '.join(map(_html, factors))}", conditions))
    return f'<div class="{NO_MATH}">{"".join(rows)}</div>'
