"""The phrases of a tree that a parse has to keep within. A phrase is a set of words, as the bits of a number."""

from collections.abc import Sequence
from itertools import count

from deductive.basics.errors import InputError
from deductive.basics.terms import Fact, Value
from deductive.basics.text import normalize
from deductive.compiler.coverage import word_signs
from deductive.forest.building import keeps_a_stack
from deductive.language.syntax import Program
from deductive.trees.node import Node, fold, position_of


def phrases_of(tree: Node, tokens: Sequence[str], spellings: dict[str, str]) -> frozenset[int]:
    """Raises unless its words are these tokens, or their `spellings` in a treebank."""
    phrases, words, places = set[int](), dict[int, str](), count()

    def leaf(word: str) -> int:
        place = next(places) if (stated := position_of(word)) is None else stated
        words[place] = word
        return 1 << place

    def node(_: Node, children: list[int]) -> int:
        phrases.add(own := sum(set(children)))
        return own

    fold(tree, node, leaf, share=False)
    for place in range(max(len(tokens), len(words), max(words, default=-1) + 1)):
        word, token = words.get(place), tokens[place] if place < len(tokens) else None
        if word is None or token is None or normalize(word) not in (normalize(token), spellings.get(token)):
            theirs, ours = (f"`{text}`" if text else "none" for text in (word, token))
            raise InputError(
                f"the tree's words are not the sentence's: as word {place + 1} it has {theirs}, and the sentence {ours}"
            )
    return frozenset(phrase for phrase in phrases if 1 < phrase.bit_count() < len(tokens))


def require_phrases(program: Program) -> None:
    if not program.builds_trees:
        raise InputError(f"spec {program.name} builds no trees, so it has no phrases to keep within one")
    if any(map(keeps_a_stack, program.rules)) or word_signs(program, of_phrases=True) is None:
        message = (
            f"the items of spec {program.name} do not say which words a phrase has, so it takes no `within`"
        )
        raise InputError(
            message, hint="Use a spec whose items have a start and an end, such as cky or earley."
        )


def crossing(phrases: frozenset[int], *bounds: int) -> list[Fact]:
    """The relation that holds if the words between these starts and these ends cross one of the phrases."""
    starts, ends = bounds[: len(bounds) // 2], bounds[len(bounds) // 2 :]
    own = sum(1 << end for end in ends) - sum(1 << start for start in starts)
    answer: tuple[tuple[Value, ...], float] = (), 1.0
    return [answer] * any(own & phrase not in (0, own, phrase) for phrase in phrases)
