"""A tree that is to be replayed, as a spec and its grammar would build it."""

from collections.abc import Mapping

from deductive.basics.errors import InputError
from deductive.basics.terms import UNWEIGHTED, Fact, Helper, Terminal, Value
from deductive.grammars.binarize import binarize
from deductive.grammars.grammar import Grammar
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Nonterminal, Production, Symbol
from deductive.language.syntax import Program
from deductive.parsing.replay.outline import Outline, symbol_of
from deductive.parsing.replay.placing import AT, BINARIZED
from deductive.parsing.requirements import ABOUT_ENDING
from deductive.trees.node import fold
from deductive.trees.tree import Tree

Helpers = Mapping[tuple[Symbol, ...], Nonterminal]
_ANY_TREE = "A parser with no grammar, `Parser(spec)`, replays any tree by the tree's own rules."


class UnmadeTreeError(InputError):
    """The strategy, or its grammar, has no derivation of one tree."""


def shows_its_rules(grammar: Grammar) -> bool:
    """Whether it is context-free, and its trees have just the symbols of its productions."""
    is_plain = isinstance(grammar, PlainGrammar) and Helper not in map(type, grammar.nonterminals)
    return is_plain and type(grammar).finish is Grammar.finish


def _productions(outline: Outline) -> list[Production]:
    if list(outline.word_at) != list(range(len(outline.word_at))):
        raise UnmadeTreeError("the tree has a phrase with a gap, which no context-free rule makes")
    return list(dict.fromkeys(outline.productions.values()))


def own_grammar(outline: Outline, program: Program, force: bool) -> PlainGrammar:
    """The tree's own rules. A search that keeps to one tree always ends, so no requirement about that holds for it."""
    grammar = PlainGrammar(_productions(outline), [outline.phrases[0].label], weighted=False)
    for requirement in () if force else program.requires:
        if requirement.name not in ABOUT_ENDING and (breach := grammar.breach(requirement.name)):
            message = f"spec {program.name} cannot make this tree: it requires {requirement.name}"
            raise UnmadeTreeError(f"{message}, which `{breach.production}` breaks")
    return grammar


def require_rules(outline: Outline, grammar: PlainGrammar) -> None:
    for production in _productions(outline):
        if not grammar.production_of("production", (production.lhs, production.rhs)):
            raise UnmadeTreeError(
                f"the tree uses `{production}`, which the grammar does not have", hint=_ANY_TREE
            )
    if (root := outline.phrases[0].label) not in grammar.starts:
        raise UnmadeTreeError(
            f"the tree's root `{root}` is not a start symbol of the grammar", hint=_ANY_TREE
        )


def helpers_of(grammar: PlainGrammar) -> Helpers:
    """Those of the binarized grammar, each by its right side."""
    return {rhs: lhs for (lhs, rhs), source in binarize(grammar.productions).items() if source is None}


def binarized(tree: Tree, helpers: Helpers) -> Tree:
    """As `grammars/binarize.py` cuts its productions."""

    def grouped(*children: Tree | str) -> Tree:
        return Tree(helpers[tuple(map(symbol_of, children))], children)

    def cut(node: Tree, children: list[Tree | str]) -> Tree | str:
        if len(children) < 2:
            return Tree(node.label, tuple(children))
        group, *middle, last = (child if isinstance(child, Tree) else grouped(child) for child in children)
        for child in middle:
            group = grouped(group, child)
        return Tree(node.label, (group, last))

    whole = fold(tree, cut, lambda word: word)
    assert isinstance(whole, Tree)
    return whole


def placed_facts(outline: Outline, is_binarized: bool) -> dict[str, list[Fact]]:
    """Each node's production, at each position where it or a child of it begins or ends."""
    facts: dict[str, list[Fact]] = {}
    for number, production in outline.productions.items():
        lhs, rhs = production.lhs, production.rhs
        row: tuple[Value, ...] = (lhs, *rhs) if is_binarized else (lhs, rhs)
        shape = 3 if rhs and isinstance(rhs[0], Terminal) else len(rhs)
        rows = facts.setdefault((BINARIZED[shape] if is_binarized else "production") + AT, [])
        rows += [((*row, position), UNWEIGHTED) for position in outline.edges(number)]
    return facts


def first_unbuilt(outline: Outline, built: set[int]) -> str | None:
    """The node at which a search came to a stop, in words: from above if it built the root, and else from below."""
    unbuilt = [number for number in outline.phrases if number not in built]
    if not unbuilt:
        return None
    number = unbuilt[0] if 0 in built else min(unbuilt, key=lambda number: (outline.after[number], -number))
    start, end = outline.start[number], outline.end[number]
    place = (
        f"at word {end}"
        if end == start + 1
        else f"over words {start + 1} to {end}"
        if end > start
        else f"at position {end}"
    )
    return f"`{outline.productions[number]}` {place}"
