"""One spec, ready to be tried on cases of its kind of grammar."""

import textwrap
from collections.abc import Callable
from typing import Any, TypeAlias, get_args

from deductive.basics.errors import DeductiveError, HookError, InputError, LimitError
from deductive.grammars.grammar import Grammar
from deductive.language.facts import FactSource, load_functions
from deductive.language.syntax import OfSequence, Program, Relation
from deductive.parsing.parser import Parser, searching
from deductive.parsing.result import Result
from deductive.runtime.native.toolchain import BuildError
from deductive.workbench.reference import Reference
from deductive.workbench.verification.cases import Case, Kind, Sketch, Words
from deductive.workbench.verification.faults import Fault, Finding, in_parse, in_prefix

#: From a grammar to the facts of a spec's inputs.
FactsOf: TypeAlias = Callable[[Any], FactSource]

_SAMPLES: dict[Kind, tuple[str, str]] = {
    "plain": ("S -> 'a'", "cfg"),
    "lexicalized": ("S(a) -> 'a'", "lpcfg"),
    "feature": ("S -> 'a'", "fcfg"),
    "discontinuous": ("S('a') ->", "lcfrs"),
}
#: For a sentence of a few words. The time is only for slow hooks: a busy machine must not change a verdict.
ITEMS, _SECONDS = 2_000, 30.0
#: A deduction is called endless only if it also outlasts this many times the items.
PATIENCE = 100
_EFFORT = 10_000
#: For a case that is beyond brute force, and so shows nothing.
TOO_LARGE = Finding(Fault.ENDLESS, "boolean", None, None)


def kind_for(program: Program, has_facts: bool = False) -> Kind:
    """The simplest kind of grammar that has all the relations that the spec reads, but for inputs that have facts."""
    supplied = load_functions(None, program)
    read = [
        r for r in program.relations.values() if r.kind in ("grammar", "input") and r.name not in supplied
    ]
    hint = "Only parsing strategies have a reference. Try any other deduction with `deductive run`."
    if not read:
        raise InputError(f"spec {program.name} reads no grammar, so it cannot be verified", hint=hint)
    if "combinator" in program.relations and "category" in program.relations:
        raise InputError(
            f"spec {program.name} is for a categorial grammar, and brute force needs productions"
        )
    lacking = {
        kind: [r for r in read if not _has(Grammar.from_string(*_SAMPLES[kind]), r)]
        for kind in get_args(Kind)
    }
    kind: Kind = min(lacking, key=lambda kind: len(lacking[kind]))
    for relation in lacking[kind]:
        if relation.kind == "input":
            if has_facts:
                continue
            hint = f"If it is a table of the grammar, use `verify(spec, facts=function)` in Python.\n{hint}"
        message = f"spec {program.name} reads `{relation.name}`, which a {kind} grammar does not have"
        raise InputError(message, relation.location, hint)
    return kind


def is_scored(program: Program) -> bool:
    """Whether the spec has positions, and reads nothing but them and inputs that can be arrays."""
    read = [one for one in program.relations.values() if one.kind in ("grammar", "sentence", "input")]
    inputs = [one for one in read if one.name not in ("length", "position")]
    has_lists = any(column.type == "list" for one in inputs for column in one.columns)
    are_arrays = all(one.kind == "input" and one.given is None for one in inputs) and not has_lists
    has_positions = any(relation.positions or isinstance(relation, OfSequence) for relation in read)
    return bool(inputs) and are_arrays and has_positions


def _has(grammar: Grammar, relation: Relation) -> bool:
    if relation.positions:
        return relation.name in grammar.sentence_facts([])
    return (grammar.facts if relation.given is None else grammar.function)(relation.name) is not None


def answers_every_prefix(program: Program) -> bool:
    """Whether the spec never asks where the input ends, and its goal items hold nothing but positions."""
    goals = [program.relations[goal.item.relation] for goal in program.goals]
    return "length" not in program.relations and all(0 < len(g.positions) == len(g.columns) for g in goals)


#: Loops are left out: a grammar that has no use for some rule gets a build of its own, which takes seconds.
TRIED = ("agenda", "sweep", "loops")
#: Each grammar can need loops of its own, which take seconds to build. So they are tried on only this many.
_LOOPED_GRAMMARS = 2


class Trial:
    """Keeps the parsers of the latest grammar, since cases come a grammar at a time.

    `answered` has the schedules that answered the latest case.
    """

    def __init__(
        self, program: Program, backend: str, semiring: str | None, prefix: bool, facts: FactsOf | None = None
    ) -> None:
        self.program, self.kind, self.semiring = program, kind_for(program, facts is not None), semiring
        self._facts = facts
        self.by_end = answers_every_prefix(program)
        self.prefix, self._backend = prefix or self.by_end, backend
        self._latest: tuple[Sketch, int, Parser | None] | None = None
        self._faster: dict[str, Parser] = {}
        self.answered: list[str] = []
        self._looped: set[str] = set()

    def parser(self, sketch: Sketch, patience: int = 1) -> Parser | None:
        """One that keeps to the agenda. `None` if the sketch is not a grammar, or not one that the spec takes."""
        if self._latest is None or self._latest[:2] != (sketch, patience):
            self._latest, self._faster = (sketch, patience, None), {}
            try:
                grammar = Grammar.from_string(str(sketch), sketch.format)
            except InputError:
                return None
            if not any(grammar.breach(requirement.name) for requirement in self.program.requires):
                facts = self._facts_of(grammar, sketch)
                parser = Parser(
                    self.program, grammar, "boolean", backend=self._backend, facts=facts, timeout=_SECONDS
                )
                limited = searching(parser, schedule="agenda", max_items=ITEMS * patience)
                self._latest = sketch, patience, limited
        return self._latest[2]

    def _facts_of(self, grammar: Grammar, sketch: Sketch) -> FactSource | None:
        if self._facts is None:
            return None
        try:
            facts = self._facts(grammar)
        except Exception as error:
            message = f"the function for the facts raised {type(error).__name__}: {error}"
            raise HookError(
                message, hint=f"It was given this grammar:\n{textwrap.indent(str(sketch), '  ')}"
            ) from error
        if facts is None:
            raise InputError(
                "the function for the facts returned None", hint="Return what `Parser` takes as `facts`."
            )
        return facts

    def judge(self, case: Case, semiring: str | None = None, patience: int = 1) -> Finding | None:
        """What is wrong on this case, if anything. At a `patience` of one, "endless" may be only "large"."""
        parser, self.answered = self.parser(case.sketch, patience), []
        if parser is None or parser.grammar is None:
            return None
        try:
            reference = Reference(parser.grammar, case.words, open_ended=self.prefix, effort=_EFFORT)
        except LimitError:
            return TOO_LARGE
        # The agenda is first: it says what the spec means, and shows that the deduction ends.
        if len(self._looped) < _LOOPED_GRAMMARS and len(case.words) > 2 and reference.count > 1:
            self._looped.add(str(case.sketch))
        for schedule in (one for one in TRIED if one != "loops" or str(case.sketch) in self._looped):
            try:
                result = self._parse(parser, schedule, case.words)
                finding = result and self._check(result, reference, semiring or self.semiring)
            except BuildError:
                raise
            except DeductiveError as error:
                is_endless = isinstance(error, LimitError) and schedule == "agenda"
                finding = Finding(
                    Fault.ENDLESS if is_endless else Fault.ERROR, "boolean", "an answer", error.message
                )
            if finding:
                return finding._replace(schedule=schedule)
        return None

    def _parse(self, parser: Parser, schedule: str, words: Words) -> Result | None:
        """`None` if the schedule declines. One runs with no limit on items, which would switch off its shortcuts."""
        if schedule != "agenda":
            if schedule not in self._faster:
                self._faster[schedule] = searching(parser, schedule=schedule, max_items=None)
            parser = self._faster[schedule]
        result = parser.parse(words)
        if result.stats.schedule != schedule:
            return None
        self.answered.append(schedule)
        return result

    def _check(self, result: Result, reference: Reference, semiring: str | None) -> Finding | None:
        if self.prefix:
            return in_prefix(result, reference, self.by_end)
        return in_parse(result, reference, semiring)
