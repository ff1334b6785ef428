"""Find a spec by name or path, and take in what it includes."""

import os
from pathlib import Path

from attrs import evolve

from deductive.basics.errors import InputError, Location, suggestion
from deductive.basics.text import clean, read_text
from deductive.language.checking import check
from deductive.language.shipped import MODELS, SHIPPED, declarations, shipped_models, shipped_specs
from deductive.language.syntax import (
    Declaration,
    Display,
    Estimate,
    Estimates,
    Goal,
    Mention,
    Program,
    Relation,
    Rule,
)

DEEPEST_INCLUDE = 50


def load_program(spec: str | os.PathLike[str]) -> Program:
    """The checked program of a shipped spec's name, or of a path."""
    name = os.fspath(spec)
    path = (
        SHIPPED / f"{name}.rules"
        if isinstance(spec, str) and name in shipped_specs()
        else _find(name, [Path()])
    )
    return read_program(read_text(path), str(path))


def read_program(text: str, path: str = "<spec>") -> Program:
    """The checked program of a spec's text."""
    declared = _expand(clean(text), Path(path), (Path(path).resolve(),), set())
    lines = text.rstrip().split("\n")
    summary = next((line.lstrip("# ") for line in lines if line.startswith("#")), "")
    relations: dict[str, Relation] = {}
    for relation in (d for d in declared if isinstance(d, Relation)):
        if relation.name in relations:
            raise _twice(f"`{relation.name}` is declared", relation, relations[relation.name])
        relations[relation.name] = relation
    rules = {rule.name: rule for rule in declared if type(rule) is Rule}
    program = Program(
        Path(path).stem,
        summary,
        relations,
        tuple(rules.values()),
        tuple(d for d in declared if isinstance(d, Goal)),
        tuple(d for d in declared if isinstance(d, Mention)),
        displays=tuple(d for d in declared if isinstance(d, Display)),
        estimates=Estimates(tuple(d for d in declared if isinstance(d, Estimate))),
        location=Location(path, len(lines), len(lines[-1]) + 1, lines[-1]),
    )
    return check(program)


def _find(name: str, folders: list[Path], location: Location | None = None, but: Path | None = None) -> Path:
    """A shipped model is the last resort, so a user's file of the same name wins."""
    for folder in [*folders, MODELS]:
        for path in (folder / f"{name}.rules", folder / name):
            if os.path.exists(path) and not path.is_dir() and path.resolve() != but:
                return path
    names = shipped_specs() + shipped_models()
    hint = suggestion(name, names) or f"Give a file's path, or one of {', '.join(names)}."
    raise InputError(f"no spec or file is called `{name}`", location, hint)


def _twice(what: str, again: Declaration, first: Declaration) -> InputError:
    return InputError(f"{what} twice", again.location, f"The first is at {first.location}.")


def _without(rule: Mention, included: list[Declaration]) -> list[Declaration]:
    if rule.name == "builds":
        return [evolve(d, builds=None, attaches=False) if isinstance(d, Rule) else d for d in included]
    names = [declaration.name for declaration in included if isinstance(declaration, Rule)]
    if rule.name not in names:
        raise InputError(
            f"no included rule is called `{rule.name}`", rule.location, suggestion(rule.name, names)
        )
    return [d for d in included if not (isinstance(d, Rule) and d.name == rule.name)]


def _expand(text: str, path: Path, including: tuple[Path, ...], seen: set[Path]) -> list[Declaration]:
    """The declarations of a file after those of its includes, each file once, so that its own clauses win."""
    included: list[Declaration] = []
    own: list[Declaration] = []
    rules: dict[str, Rule] = {}
    for declaration in declarations(text, path):
        if type(declaration) is Rule and rules.setdefault(declaration.name, declaration) is not declaration:
            raise _twice(f"the rule name `{declaration.name}` is used", declaration, rules[declaration.name])
        if not isinstance(declaration, Mention) or declaration.keyword == "requires":
            own.append(declaration)
            continue
        if declaration.keyword == "without":
            included = _without(declaration, included)
            continue
        other = _find(declaration.name, [path.parent, SHIPPED], declaration.location, but=including[-1])
        if other.resolve() in including or len(including) > DEEPEST_INCLUDE:
            message = f"`{declaration.name}` includes itself, or includes nest deeper than {DEEPEST_INCLUDE}"
            raise InputError(message, declaration.location)
        if other.resolve() not in seen:
            seen.add(other.resolve())
            included += _expand(read_text(other), other, (*including, other.resolve()), seen)
    if any(isinstance(declaration, Goal) for declaration in own):
        included = [declaration for declaration in included if not isinstance(declaration, Goal)]
    estimated = {estimate.consequent.relation for estimate in own if isinstance(estimate, Estimate)}
    return [d for d in included if not (isinstance(d, Estimate) and d.consequent.relation in estimated)] + own
