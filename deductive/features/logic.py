"""Lambda terms. NLTK's logic package reads and reduces them; this file makes them canonical."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache
from importlib import import_module
from types import ModuleType
from typing import Any, TypeAlias

from deductive.basics.errors import InputError, LimitError
from deductive.features.atoms import Atom, check_length, is_symbol

_DRS = re.compile(r"(?<!['\"])<(?:[^<>\n]|(?<=-)>)*(?:\bDRS\s*\(|\(\s*\[)")
_APPLICATION = re.compile(r"\s*app\((\?\w+)\s*,\s*(\?\w+)\)\s*")
_TOKEN = re.compile(r"[^\s(),.\\&|=<>!^+\[\]:-]+")
_LOGICAL_VARIABLE = re.compile(r"[A-Za-z]\d*")
# NLTK prints `p:DRS` in a form that it reads as something else.
_PROPOSITION = re.compile(r"\bprop\(([^\s(),]+), ")
_REFERENTS = re.compile(r"(?<=\(\[)[\w,]+(?=\],\[)")
_HOLE = re.compile(r"([?@])(\d+)")


class Formula(str):
    """A reduced term, spelled `<...>` in the same way whatever its bound variables were called.

    Its feature variables are the holes `?0`, `?1`, ..., in order. A formula with no hole is an atom.
    """

    expression: Any
    holes: tuple[str, ...]

    @cached_property
    def free(self) -> frozenset[str]:
        """The variables of the logic that nothing in the term binds."""
        term, other = self.expression, _constant(self.expression, "other")
        # NLTK lists as free the `x` of `([x],[]) + P(x)`, but rightly does not replace it.
        return frozenset(
            variable.name for variable in term.free() if str(term.replace(variable, other)) != str(term)
        )

    def spelled(self, names: Sequence[str]) -> str:
        """With these names, which have no `?`, for the holes."""

        def fill(token: re.Match[str]) -> str:
            hole = _HOLE.fullmatch(token[0])
            return hole[1] + names[int(hole[2])] if hole else token[0]

        return _TOKEN.sub(fill, self)


#: What goes in a hole: an atom, an unbound variable's number, or a formula with those of its own holes.
Filler: TypeAlias = Atom | int | tuple[Formula, Sequence[int]]


def uses_drt(text: str) -> bool:
    """Whether the terms in a text need the notation of discourse representation theory."""
    return _DRS.search(text) is not None


def logic_parser(drt: bool) -> Any:
    logic = _logic()
    return import_module("nltk.sem.drt").DrtParser() if drt else logic.LogicParser()


@lru_cache(maxsize=1024)
def read_formula(text: str, drt: bool) -> tuple[Formula, list[str]]:
    """The term between `<` and `>`, and the feature variable that stood in each of its holes."""
    parser = logic_parser(drt)
    if application := _APPLICATION.fullmatch(text):
        text = f"{application[1]}({application[2]})"
    with _guarded():
        return _canonical(parser.parse(text))


def from_expression(expression: Any) -> tuple[Formula, list[str]]:
    with _guarded():
        return _canonical(expression)


def substitute(formula: Formula, fillers: Sequence[Filler]) -> tuple[Formula, list[int]]:
    """Fill the holes and reduce. Also gives the variable in each hole that is left."""
    terms = [formula, *(filler[0] if isinstance(filler, tuple) else filler for filler in fillers)]
    variables: dict[str, int] = {}

    def name(variable: int) -> str:
        spelled = f"v{variable}".replace("-", "_")
        variables[spelled] = variable
        return spelled

    with _guarded():
        free = {variable for term in terms if isinstance(term, Formula) for variable in term.free}
        expression = _referents_apart(formula, free)
        for hole, filler in zip(formula.holes, fillers, strict=True):
            if isinstance(filler, tuple):
                inner, its_variables = filler
                pairs = zip(inner.holes, its_variables, strict=True)
                value = _renamed(
                    _referents_apart(inner, free), {old: old[0] + name(variable) for old, variable in pairs}
                )
            elif isinstance(filler, Formula):
                value = _referents_apart(filler, free)
            elif isinstance(filler, int):
                value = _constant(expression, hole[0] + name(filler))
            elif is_symbol(filler) or filler.isdecimal():
                value = _constant(expression, filler)
            else:
                raise not_a_term(formula, filler)
            expression = expression.replace(_logic().Variable(hole), value, alpha_convert=True)
        filled, names = _canonical(expression)
    return filled, [variables[hole[1:]] for hole in names]


def rename_free(formula: Formula, renaming: Mapping[str, str]) -> Formula:
    """No new name may be free in the formula already."""
    if formula.free.isdisjoint(renaming):
        return formula
    expression = formula.expression
    with _guarded():
        for name in sorted(formula.free & renaming.keys()):
            new = _constant(expression, renaming[name])
            expression = expression.replace(_logic().Variable(name), new, alpha_convert=True)
        return _canonical(expression)[0]


def not_a_term(formula: Formula, value: str) -> InputError:
    return InputError(
        f"{value} cannot stand inside the lambda term {formula}",
        hint="A variable in a lambda term must be bound to another term, such as <john>.",
    )


def _logic() -> ModuleType:
    try:
        return import_module("nltk.sem.logic")
    except ImportError:
        raise InputError(
            "lambda terms in <...> need NLTK, which is not installed",
            hint="Install it with `pip install nltk`.",
        ) from None


@contextmanager
def _guarded() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise LimitError("a lambda term is nested beyond the limit, or its reduction never ends") from None
    except (InputError, LimitError):
        raise
    except Exception as error:  # NLTK raises every kind, a bare `Exception` too.
        reason = str(error).strip().split("\n")[0]
        if "exceed" in reason:
            raise LimitError(f"a lambda term meets a limit of NLTK's. {reason}") from None
        hint = "A list is written `[np, pp]`, or `[np | ?rest]`." if "','" in reason else None
        raise InputError(f"this is not a lambda term. {reason}".strip(), hint=hint) from None


def _constant(model: Any, name: str) -> Any:
    """A name as an expression of the same family, first-order or DRT, as `model`."""
    return model.make_VariableExpression(_logic().Variable(name))


def _renamed(expression: Any, renaming: Mapping[str, str]) -> Any:
    # Through names that no term can hold, since a new name may be another hole's old one.
    steps = [(old, f"? {old}") for old in renaming] + [(f"? {old}", new) for old, new in renaming.items()]
    for old, new in steps:
        expression = expression.replace(_logic().Variable(old), _constant(expression, new))
    return expression


def _referents_apart(formula: Formula, free: set[str]) -> Any:
    """Its expression, with no discourse referent named as another term's free variable, which it would capture."""
    expression, foreign = formula.expression, free - formula.free
    if foreign and hasattr(expression, "get_refs"):
        for referent in dict.fromkeys(expression.get_refs(True)):
            if referent.name in foreign:
                new = _constant(expression, _logic().unique_variable(referent).name)
                expression = expression.replace(referent, new, replace_bound=True)
    return expression


def _canonical(expression: Any) -> tuple[Formula, list[str]]:
    expression = expression.simplify()
    names = list(dict.fromkeys(t for t in _TOKEN.findall(str(expression)) if t[0] in "?@"))
    holes = {name: f"{name[0]}{number}" for number, name in enumerate(names)}
    expression = _renamed(expression, holes)
    formula = Formula(f"<{_spelled(expression)}>")
    check_length(len(formula))
    formula.expression, formula.holes = expression, tuple(holes.values())
    return formula, names


def _spelled(expression: Any) -> str:
    """With bound variables named in the order that they appear."""
    text = _PROPOSITION.sub(r"(\1:", str(_binders_apart(expression)))
    free = {variable.name for variable in expression.free()}
    supplies = {letters: _names(letters, free) for letters in ("xyz", "e", "PQR")}
    bound: dict[str, str] = {}
    # The referents of a box are a set, so their order there must not count.
    for token in _TOKEN.findall(f"{_REFERENTS.sub('', text)} {text}"):
        if token not in bound and token not in free and _LOGICAL_VARIABLE.fullmatch(token):
            bound[token] = next(supplies["PQR" if token[0].isupper() else "e" if token[0] == "e" else "xyz"])
    text = _TOKEN.sub(lambda token: bound.get(token[0], token[0]), text)
    return _REFERENTS.sub(lambda referents: ",".join(sorted(referents[0].split(","))), text)


def _names(letters: str, taken: set[str]) -> Iterator[str]:
    names = (f"{letter}{number or ''}" for number in itertools.count() for letter in letters)
    return (name for name in names if name not in taken)


def _binders_apart(expression: Any) -> Any:
    """Give each quantifier and lambda a variable of its own. Discourse referents reach beyond their box."""
    logic = _logic()
    if isinstance(expression, logic.AbstractVariableExpression) or hasattr(expression, "get_refs"):
        return expression
    if isinstance(expression, logic.VariableBinderExpression):
        expression = expression.alpha_convert(logic.unique_variable(pattern=expression.variable))
    return expression.visit_structured(_binders_apart, type(expression))
