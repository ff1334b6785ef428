"""The weights of a head-driven model's rules for given heads.

A sentence asks for thousands. Each has two factors, the phrase's own choices and its dependent's choice of a head,
and many share one, so the factors are remembered. The tables hold only names and numbers where they can, which the
garbage collector does not scan.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

from deductive.grammars.lexicalized.backoff import Choice, Tally
from deductive.grammars.lexicalized.counts import unescape
from deductive.grammars.lexicalized.decisions import Attachment, Decisions, Head
from deductive.grammars.lexicalized.skeleton import Step

#: After this many factors of phrases, all are forgotten.
MOST_REMEMBERED = 100_000


class _Dependent:
    """The choice of a head under one attachment."""

    __slots__ = ("_attachment", "_by_tag", "_decisions", "_for_any_governor", "by_governor")

    def __init__(self, decisions: Decisions, attachment: Attachment) -> None:
        self._decisions, self._attachment = decisions, attachment
        self._by_tag: dict[str, tuple[Choice, Tally | None]] = {}
        self._for_any_governor: dict[str, float] = {}
        self.by_governor: dict[str, dict[str, float]] = defaultdict(dict)

    def weight(self, head: str, governor: str) -> float:
        tag, word = own = _head(head)
        if (p := self._for_any_governor.get(head)) is None:
            _, p, words = self._decisions.word_choice(self._attachment, own)
            if tag not in self._by_tag:
                self._by_tag[tag] = self._decisions.tag_choice(self._attachment, tag), words
            self._for_any_governor[head] = p
        ((_, of_tag, tags), words), above = self._by_tag[tag], _head(governor)
        if words:
            p = words.refine(p, word, above[1:])
        return p * (tags.refine(of_tag, tag, above) if tags else of_tag)


class Weights:
    """For the rules of one shape. Heads are named as in a chart: a tag and a word, with a space between."""

    def __init__(self, decisions: Decisions, steps: Mapping[tuple[str, ...], Step]) -> None:
        self._decisions, self._steps = decisions, steps
        self._forget()

    def _forget(self) -> None:
        self._rules: dict[tuple[str, ...], tuple[Step, dict[str, float], _Dependent]] = {}
        self._dependents: dict[Attachment, _Dependent] = {}
        self._remembered = 0

    def unary(self, parent: str, child: str, head: str) -> float | None:
        return _of_phrase(step, head) if (step := self._steps.get((parent, child))) else None

    def binary(self, parent: str, left: str, right: str, head: str, other: str) -> float | None:
        rule = parent, left, right
        if not (known := self._rules.get(rule) or self._meet(rule)):
            return None
        step, by_head, dependent = known
        if (of_phrase := by_head.get(head)) is None:
            of_phrase = by_head[head] = _of_phrase(step, head)
            self._remembered += 1
            if self._remembered > MOST_REMEMBERED:
                self._forget()
        by_other = dependent.by_governor[head]
        if (of_dependent := by_other.get(other)) is None:
            of_dependent = by_other[other] = dependent.weight(other, head)
        return of_phrase * of_dependent

    def _meet(self, rule: tuple[str, ...]) -> tuple[Step, dict[str, float], _Dependent] | None:
        if not (step := self._steps.get(rule)) or not step.attachment:
            return None
        if not (dependent := self._dependents.get(step.attachment)):
            dependent = self._dependents[step.attachment] = _Dependent(self._decisions, step.attachment)
        return self._rules.setdefault(rule, (step, {}, dependent))


def of_root(decisions: Decisions, category: str, head: str) -> float:
    return _Dependent(decisions, Attachment(category)).weight(head, " ")


def _of_phrase(step: Step, head: str) -> float:
    weight, own = 1.0, _head(head)
    for outcome, p, by_head in step.choices:
        weight *= by_head.refine(p, outcome, own) if by_head else p
    return weight


@lru_cache(maxsize=2**12)
def _head(name: str) -> Head:
    tag, _, word = name.partition(" ")
    return unescape(tag), word
