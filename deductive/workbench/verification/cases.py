"""A test case in a form that is easy to make and to cut down, for any kind of grammar. What runs is its text."""

from collections.abc import Iterator
from itertools import cycle
from typing import Literal, NamedTuple, TypeAlias

from deductive.basics.terms import Terminal
from deductive.grammars.lcfrs.order import Rule as GappedRule
from deductive.grammars.lcfrs.order import parts_named, renumbered
from deductive.grammars.lcfrs.writer import rule_text
from deductive.grammars.production import Production
from deductive.grammars.requirements import breach

Kind: TypeAlias = Literal["plain", "lexicalized", "feature", "discontinuous"]

#: No two products of these are equal by chance, and together they stay below one, so that every sum converges.
_WEIGHTS = (0.3, 0.2, 0.11, 0.07, 0.05, 0.013, 0.017, 0.019, 0.023, 0.029, 0.031, 0.037, 0.041, 0.043)


class Symbol(NamedTuple):
    """A word has no `label`. A lexicalized category has both, and `star` if it is the head child.

    In an LCFRS, the one feature of a left side is the rule's order, such as `01,0`.
    """

    label: str = ""
    word: str = ""
    features: tuple[str, ...] = ()
    star: bool = False

    @property
    def category(self) -> str:
        """Its name in the grammar's context-free backbone."""
        return f"{self.label}({self.word})" if self.word else self.label

    def __str__(self) -> str:
        features = f"[{', '.join(self.features)}]" if self.features else ""
        return "*" * self.star + (self.category + features if self.label else f"'{self.word}'")


class Rule(NamedTuple):
    lhs: Symbol
    rhs: tuple[Symbol, ...]

    def backbone(self) -> Production:
        return Production(
            self.lhs.category, tuple(s.category if s.label else Terminal(s.word) for s in self.rhs)
        )

    def with_variables(self) -> str:
        """As a rule of an LCFRS. Shrinking may have left the order too few children, or too many."""
        written = parts_named(self.lhs.features[0]) if self.lhs.features else ((),)
        parts = [[child for child in part if child < len(self.rhs)] for part in written]
        parts[-1] += [child for child in range(len(self.rhs)) if not any(child in part for part in parts)]
        # A word may come twice.
        places = (
            [(n, (row, at) if self.rhs[n].word else ()) for at, n in enumerate(part)]
            for row, part in enumerate(parts)
        )
        children, numbered = renumbered(places)
        symbols = self.backbone().rhs
        return rule_text(GappedRule(self.lhs.label, tuple(symbols[child] for child, _ in children), numbered))

    def __str__(self) -> str:
        rhs = self.rhs if len(self.rhs) > 1 else [symbol._replace(star=False) for symbol in self.rhs]
        return " ".join(map(str, (self.lhs, "->", *rhs)))


class Sketch(NamedTuple):
    """A grammar. A rule's weight comes from its place in the list."""

    kind: Kind
    starts: tuple[Symbol, ...]
    rules: tuple[Rule, ...]
    weighted: bool = True

    def symbols(self) -> Iterator[Symbol]:
        yield from self.starts
        for rule in self.rules:
            yield rule.lhs
            yield from rule.rhs

    @property
    def format(self) -> str:
        return {"lexicalized": "lpcfg", "feature": "fcfg", "discontinuous": "lcfrs"}.get(
            self.kind, "pcfg" if self.weighted else "cfg"
        )

    def __str__(self) -> str:
        def weighed(line: object, weight: float) -> str:
            return f"{line} [{weight}]" if self.weighted else str(line)

        if self.kind == "discontinuous":
            rules = map(weighed, map(Rule.with_variables, self.rules), cycle(_WEIGHTS))
            return "\n".join([f"%start {' '.join(start.label for start in self.starts)}", *rules, ""])
        if self.kind == "lexicalized":
            lines = [weighed(f"%root {start}", w) for start, w in zip(self.starts, cycle((0.53, 0.47)))]
        elif self.starts == (self.rules[0].lhs,) and not self.starts[0].features:
            lines = []
        else:
            lines = [f"%start {' '.join(map(str, self.starts))}"]
        lines += map(weighed, self.rules, cycle(_WEIGHTS))
        return "\n".join(lines) + "\n"


Words: TypeAlias = tuple[str, ...]


class Case(NamedTuple):
    sketch: Sketch
    words: Words

    @property
    def size(self) -> tuple[int, ...]:
        """What shrinking lowers, by order of importance. A cycle or an empty rule that stays is part of the fault."""
        sketch, symbols = self.sketch, list(self.sketch.symbols())
        return (
            len(sketch.rules),
            breach("no_unary_cycles", [rule.backbone() for rule in sketch.rules]) is not None,
            sum(not rule.rhs for rule in sketch.rules),
            len(self.words),
            len(symbols),
            sum(len(symbol.features) for symbol in symbols),
            sum(bool(symbol.label) for symbol in symbols),
            sum(symbol.word.isupper() for symbol in symbols),
            sketch.weighted,
        )
