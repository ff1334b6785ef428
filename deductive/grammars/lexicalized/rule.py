"""One lexicalized rule, how it is spelled, and its binarization."""

import re
from collections.abc import Iterable
from typing import TypeAlias

from attrs import field, frozen

from deductive.basics.errors import InputError, Location
from deductive.basics.terms import UNSTATED, Helper, Terminal
from deductive.grammars.notation import escaped, is_plain, write_terminal
from deductive.grammars.production import Production

_BARE_LABEL = re.compile(r"""[^\s()|\[\]"'‘’‚“”„\\*∗#%=>]+""")
_BARE_WORD = re.compile(r'[^\s()|"\\>]+')


@frozen(cache_hash=True)
class Constituent:
    """A label with its head word: `NP(dog)`."""

    label: str | Helper
    word: str

    def __str__(self) -> str:
        return f"{_spell('label', str(self.label), _BARE_LABEL)}({_spell('word', self.word, _BARE_WORD)})"


Child: TypeAlias = Constituent | Terminal


@frozen
class Rule:
    """`head` is the index of the head child, which has the word of the left side."""

    lhs: Constituent
    rhs: tuple[Child, ...]
    head: int = 0
    weight: float = field(default=UNSTATED, eq=False)
    location: Location | None = field(default=None, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        if not self.rhs:
            hint = "Every phrase has a head word, so none is empty. Write the rules that use it without it."
            raise InputError(f"a rule for `{self.lhs}` has an empty right side", self.location, hint)
        if self.head not in range(len(self.rhs)):
            raise InputError(f"`{self}` has no child number {self.head} to be its head", self.location)
        if (word := self.rhs[self.head].word) != self.lhs.word:
            message = f"`{self.lhs}` is headed by `{self.lhs.word}`, but its head child by `{word}`"
            raise InputError(message, self.location, "A phrase takes its head word from the starred child.")

    def __str__(self) -> str:
        children = [write_terminal(c.word) if isinstance(c, Terminal) else str(c) for c in self.rhs]
        if len(children) > 1 and self.head in range(len(children)):
            children[self.head] = "*" + children[self.head]
        return f"{self.lhs} -> {' '.join(children)}"

    def production(self) -> Production:
        """The rule without its star, over nonterminals that spell out their words."""
        rhs = tuple(child if isinstance(child, Terminal) else str(child) for child in self.rhs)
        return Production(str(self.lhs), rhs, self.weight, self.location)


def _spell(kind: str, text: str, bare: re.Pattern[str]) -> str:
    return text if bare.fullmatch(text) and is_plain(text) else escaped(kind, text).replace(" ", r"\u0020")


def binarize(rules: Iterable[Rule]) -> list[Rule]:
    """Rules over one word, or over one or two constituents, whose derivations match these one to one.

    A head child takes its right dependents, then its left ones. Each step but the last is a helper with a
    single rule of weight one, which all the rules that begin alike can share.
    """
    binarized: list[Rule] = []
    helpers: dict[tuple[tuple[Child, ...], int], Constituent] = {}

    def helper(rhs: tuple[Child, ...], head: int) -> Constituent:
        if (rhs, head) not in helpers:
            helpers[rhs, head] = Constituent(Helper(f"/{len(helpers) + 1}"), rhs[head].word)
            binarized.append(Rule(helpers[rhs, head], rhs, head))
        return helpers[rhs, head]

    for rule in rules:
        rhs, head = rule.rhs, rule.head
        if len(rhs) > 1:
            children = [helper((child,), 0) if isinstance(child, Terminal) else child for child in rhs]
            rhs, head = (children[rule.head],), 0
            for index in [*range(rule.head + 1, len(children)), *reversed(range(rule.head))]:
                inner = helper(rhs, head) if len(rhs) > 1 else rhs[0]
                rhs, head = (
                    ((children[index], inner), 1) if index < rule.head else ((inner, children[index]), 0)
                )
        binarized.append(Rule(rule.lhs, rhs, head, rule.weight, rule.location))
    return binarized
