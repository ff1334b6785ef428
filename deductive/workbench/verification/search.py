"""The search for a counterexample."""

import os
import warnings
from collections import Counter
from collections.abc import Iterator
from random import Random
from typing import Any, NamedTuple

from deductive.basics.errors import DeductiveWarning, InputError, suggestion
from deductive.language.loading import load_program
from deductive.language.syntax import Program
from deductive.trees.tree import Tree
from deductive.workbench.verification import evidence
from deductive.workbench.verification.cases import Case
from deductive.workbench.verification.faults import Fault, Finding
from deductive.workbench.verification.generation import random_grammar, random_sentences
from deductive.workbench.verification.shrinking import shrink
from deductive.workbench.verification.trial import PATIENCE, TOO_LARGE, FactsOf, Trial, is_scored
from deductive.workbench.verification.verdict import Verdict

GRAMMARS = 200
_CHECKED = {"boolean": "acceptance", "counting": "counts", "inside": "inside", "viterbi": "viterbi"}
_NO_ANSWER = Fault.ENDLESS, Fault.ERROR
#: After a fault, this many more grammars are tried for a more basic fault or, if need be, a smaller grammar.
_SECOND_THOUGHTS, _FEW_RULES = 25, 4
#: Telling large from endless is dear. It is done for short sentences, and this many of small grammars.
_DOUBTS, _FEW_WORDS = 3, 2


class Failure(NamedTuple):
    case: Case
    finding: Finding

    @property
    def is_bulky(self) -> bool:
        return len(self.case.sketch.rules) > _FEW_RULES


def verify(
    spec: str | os.PathLike[str] | Program,
    *,
    seed: int = 0,
    grammars: int = GRAMMARS,
    semiring: str | None = None,
    prefix: bool = False,
    backend: str = "auto",
    facts: FactsOf | None = None,
) -> Verdict:
    """Run a strategy on random grammars and sentences against brute force, and shrink a failure.

    Each case runs on every schedule that the spec can get, however small the case is. A spec over arrays of scores
    is searched instead for two derivations that make one structure, from the shortest length up.

    spec: a shipped spec's name or a path. Its relations tell the kind of grammar, and its `requires` is kept to.
    semiring: check only this one, for a strategy that is not meant to be right in the others.
    prefix: the spec's value is the weight of all the sentences that begin with the input.
    facts: a function that is given each grammar, and returns what `Parser` takes as `facts`, such as an LR table.
    """
    if not (facts is None or callable(facts)):
        hint = "Each random grammar needs its own: verify(spec, facts=lambda grammar: {...})."
        raise InputError(f"`facts` is a function of the grammar, and not a {type(facts).__name__}", hint=hint)
    if grammars < 1:
        raise InputError(f"the number of grammars must be at least 1, not {grammars}")
    if semiring is not None and semiring not in _CHECKED:
        hint = suggestion(str(semiring), _CHECKED) or f"It has {', '.join(_CHECKED)}."
        raise InputError(f"the reference has no semiring `{semiring}`", hint=hint)
    program = spec if isinstance(spec, Program) else load_program(spec)
    name = program.name if isinstance(spec, Program) else os.fspath(spec)
    with warnings.catch_warnings():
        # Random grammars are odd on purpose.
        warnings.simplefilter("ignore", DeductiveWarning)
        if facts is None and is_scored(program):
            if prefix:
                raise InputError(f"spec {program.name} reads no sentence, so it has no prefixes to verify")
            from deductive.workbench.verification.scored import verify_scored

            return verify_scored(program, name, seed, semiring, backend)
        search = _Search(Trial(program, backend, semiring, prefix, facts), seed)
        failure = search.run(grammars)
        return Verdict(
            spec=name,
            kind=search.trial.kind,
            seed=seed,
            grammars=search.grammars,
            sentences=search.sentences,
            skipped=search.skipped,
            checked=_checked(search.trial),
            schedules=dict(search.schedules),
            requires=search.requires,
            has_facts=facts is not None,
            **(_report(search.trial, *failure) if failure else {}),
        )


class _Search:
    def __init__(self, trial: Trial, seed: int) -> None:
        self.trial, self._seed = trial, seed
        self.requires = tuple(dict.fromkeys(requirement.name for requirement in trial.program.requires))
        self.grammars = self.sentences = self.skipped = 0
        self.schedules = Counter[str]()
        self._doubts = _DOUBTS

    def run(self, grammars: int) -> Failure | None:
        best: Failure | None = None
        number, last = 0, grammars
        while number < last:
            if failure := self._first_failure(number, best):
                last = last if best else number + _SECOND_THOUGHTS
                best = min(failure, best or failure, key=_preference)
            if best and not best.is_bulky and (best.finding.is_about_acceptance or self.trial.prefix):
                break
            number += 1
        return best

    def _cases(self, number: int) -> Iterator[Case]:
        """A grammar depends on its number alone, so a longer run begins as a shorter one does."""
        random = Random(f"{self._seed} {number}")
        size = random.randint(2 + (number > 20), min(9, 3 + number // 8))
        # Now and then two rules are one but for their variables' names, and the grammar is refused.
        while not self.trial.parser(sketch := random_grammar(self.trial.kind, self.requires, size, random)):
            size = max(1, size - 1)
        self.grammars += 1
        return (Case(sketch, words) for words in random_sentences(sketch, random))

    def _first_failure(self, number: int, best: Failure | None) -> Failure | None:
        cases = self._cases(number)
        for case in cases:
            finding = self.trial.judge(case, "boolean" if best and not best.is_bulky else None)
            if finding and finding.fault == Fault.ENDLESS:
                if not best and finding is not TOO_LARGE and (failure := self._endless(case, finding)):
                    return failure
                self.skipped += 1 + sum(1 for _ in cases)
                return None
            self.sentences += 1
            self.schedules.update(self.trial.answered)
            if finding:
                return self._shrunk(case, finding)
        return None

    def _shrunk(self, case: Case, finding: Finding) -> Failure:
        """A smaller case must have the same fault, or a more basic one that is still a wrong answer."""
        findings = {case: finding}

        def fails(other: Case) -> bool:
            nonlocal finding
            found = self.trial.judge(other)
            if not found or found is TOO_LARGE or found.rank > finding.rank:
                return False
            if found.fault in _NO_ANSWER and found.fault != finding.fault:
                return False
            findings[other] = finding = found
            return True

        case = shrink(case, fails)
        return Failure(case, findings[case])

    def _endless(self, case: Case, finding: Finding) -> Failure | None:
        """A chart that is merely large shrinks to one that just meets the limit, and so ends under a higher one."""
        if len(case.words) > _FEW_WORDS:
            if len(case.sketch.rules) > _FEW_RULES or not self._doubts:
                return None
            self._doubts -= 1
        if not self._outlasts(case, PATIENCE // 10):
            return None
        case = self._shrunk(case, finding).case
        return Failure(case, found) if (found := self._outlasts(case, PATIENCE)) else None

    def _outlasts(self, case: Case, patience: int) -> Finding | None:
        finding = self.trial.judge(case, "boolean", patience)
        return finding if finding and finding.fault == Fault.ENDLESS else None


def _preference(failure: Failure) -> tuple[Any, ...]:
    return failure.is_bulky and len(failure.case.sketch.rules), failure.finding.rank, failure.case.size


def _checked(trial: Trial) -> tuple[str, ...]:
    if trial.prefix:
        return ("prefix weights",)
    names = [name for key, name in _CHECKED.items() if key == "boolean" or trial.semiring in (None, key)]
    builds = "counts" in names and trial.program.builds_trees
    return (*names, *["trees"] * builds)


def _report(trial: Trial, case: Case, finding: Finding) -> dict[str, Any]:
    fault, semiring, expected, got, tree, schedule = finding
    report: dict[str, Any] = {
        "fault": fault.value,
        "grammar": str(case.sketch),
        "format": case.sketch.format,
        "sentence": " ".join(case.words),
        "semiring": semiring,
        "expected": str(expected) if isinstance(expected, Tree) else expected,
        "got": str(got) if isinstance(got, Tree) else got,
        "tree": tree,
        "schedule": schedule,
    }
    parser = None if fault in _NO_ANSWER or schedule != "agenda" else trial.parser(case.sketch)
    if parser and parser.grammar:
        result = parser.parse(case.words)
        if fault == Fault.MISSES or trial.prefix:
            report["chart"] = evidence.chart_items(result)
        elif fault != Fault.TWICE or tree or expected == 1:
            wanted = 2 if fault == Fault.TWICE else 1
            report["derivations"] = tuple(evidence.derivations(result, tree, wanted))
    return report
