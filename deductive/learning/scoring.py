"""Brackets, scored as evalb scores them, save that nothing is skipped. As in disco-dop, a bracket may have gaps."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate, compress, count, zip_longest
from typing import NamedTuple

from attrs import astuple, evolve, frozen

from deductive.basics.errors import InputError, Location
from deductive.basics.text import PathLike
from deductive.grammars.spelling import BRACKET_WORDS
from deductive.learning.labels import is_preterminal
from deductive.learning.parameters import Pairs, Parameters
from deductive.learning.treebank import located_treebank, normalized
from deductive.trees.gaps import run_count
from deductive.trees.node import fold, position_of
from deductive.trees.tree import Tree

COLLINS = Parameters()

#: The words that evalb's `QUOTE_LABEL` is for.
_QUOTES = frozenset("'\"/")

_Located = tuple[Tree, Location | None]
#: For each set of the words that count, as the bits of a number, its labels from the top down.
_Brackets = dict[int, list[str]]


@frozen
class Score:
    """Counts over some sentences, and the percentages that follow from them."""

    sentences: int = 0
    unparsed: int = 0
    exact_sentences: int = 0
    gold_brackets: int = 0
    predicted_brackets: int = 0
    matched_brackets: int = 0
    words: int = 0
    matched_tags: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(*(mine + theirs for mine, theirs in zip(astuple(self), astuple(other), strict=True)))

    @property
    def precision(self) -> float:
        return _percent(self.matched_brackets, self.predicted_brackets)

    @property
    def recall(self) -> float:
        return _percent(self.matched_brackets, self.gold_brackets)

    @property
    def f1(self) -> float:
        return _percent(2 * self.matched_brackets, self.gold_brackets + self.predicted_brackets)

    @property
    def exact_match(self) -> float:
        return _percent(self.exact_sentences, self.sentences)

    @property
    def tagging(self) -> float:
        return _percent(self.matched_tags, self.words)

    def summary(self) -> dict[str, float]:
        names = ("precision", "recall", "f1", "exact_match", "tagging", "sentences", "unparsed")
        return {name: getattr(self, name) for name in names}


@frozen
class Evaluation:
    overall: Score
    #: The sentences of at most the parameters' `cutoff` words.
    short: Score
    #: The brackets with a gap alone, over the sentences in which either tree has one.
    discontinuous: Score = Score()


def evaluate_files(gold: PathLike, predicted: PathLike, parameters: Parameters = COLLINS) -> Evaluation:
    """Score two treebanks, each a file or a folder. `(())` stands for a sentence with no parse."""
    return _evaluate(located_treebank(gold, gaps=True), located_treebank(predicted, gaps=True), parameters)


def evaluate(
    gold: Iterable[Tree], predicted: Iterable[Tree | None], parameters: Parameters = COLLINS
) -> Evaluation:
    """Score trees, raw or normalized. `None` stands for a sentence with no parse."""
    return _evaluate(
        ((normalized(tree, gaps=True), None) for tree in gold),
        ((normalized(tree or Tree(""), gaps=True), None) for tree in predicted),
        parameters,
    )


class _Parts(NamedTuple):
    """A tree's words, the tag of each if it has one, and the label and positions of each phrase under the root."""

    words: list[str]
    tags: list[str | None]
    spans: list[tuple[str, list[int]]]


def _evaluate(gold: Iterable[_Located], predicted: Iterable[_Located], parameters: Parameters) -> Evaluation:
    overall = short = discontinuous = Score()
    for number, (right, guess) in enumerate(zip_longest(gold, predicted), 1):
        if right is None or guess is None:
            fewer, more = ("gold", "predicted") if right is None else ("predicted", "gold")
            message = f"sentence {number} has a {more} tree, but the {fewer} trees end after {number - 1}"
            hint = "Both need one tree for each sentence. Write `(())` where there is no parse."
            raise InputError(message, (right or guess)[1], hint)
        ours, theirs = _parts(right[0]), _parts(guess[0])
        counted = _counted(ours, theirs, parameters)
        if (aligned := _aligned(ours, counted, theirs, parameters)) is None:
            difference = word_difference(ours.words, theirs.words, parameters)
            hint = "Both need the same sentences in the same order, with `(())` where there is no parse."
            hint = f"{right[1]}: the gold tree\n{hint}" if right[1] else hint
            raise InputError(f"the words of sentence {number} differ: {difference}", guess[1], hint)
        brackets = _brackets(ours, counted, parameters), _brackets(theirs, aligned, parameters)
        tagging = _tagging(ours, counted, theirs, aligned, parameters)
        score = _score(*brackets, tagging, parameters)
        overall += score
        gapped = [{span: labels for span, labels in own.items() if run_count(span) > 1} for own in brackets]
        if any(gapped):
            discontinuous += _score(gapped[0], gapped[1], tagging, parameters)
        if sum(tag not in parameters.weightless_tags for tag in ours.tags) <= parameters.cutoff:
            short += score
    return Evaluation(overall, short, discontinuous)


def _same(a: str | None, b: str | None, pairs: Pairs) -> bool:
    return a == b or frozenset((a, b)) in pairs


def _counted(gold: _Parts, predicted: _Parts, parameters: Parameters) -> list[bool]:
    """Which gold words are not deleted. As in evalb, a quote that only one tree deletes is put back."""
    deleted, quote_tags = parameters.deleted_labels, parameters.quote_tags
    guesses = predicted.tags if len(predicted.tags) == len(gold.tags) else gold.tags
    return [
        word not in parameters.deleted_words
        and (tag not in deleted or (word in _QUOTES and {tag, guess} <= quote_tags and guess not in deleted))
        for word, tag, guess in zip(gold.words, gold.tags, guesses, strict=True)
    ]


def _aligned(
    gold: _Parts, counted: list[bool], predicted: _Parts, parameters: Parameters
) -> list[bool] | None:
    """Which predicted words are the gold ones that count. `None` if the sentences differ.

    evalb lets each tree's own tags say what is punctuation, and skips the sentence if they disagree. Here
    the gold tags do. Grammars without labels are mostly learned without punctuation, so their trees may lack it.
    """
    if not word_difference(gold.words, predicted.words, parameters):
        return counted
    kept = list(compress(gold.words, counted))
    if not predicted.words or not (parameters.labelled or word_difference(kept, predicted.words, parameters)):
        return [True] * len(predicted.words)
    return None


def word_difference(
    gold: list[str], predicted: list[str], parameters: Parameters, other: str = "the predicted one"
) -> str | None:
    """The first word that is not the gold one, if there is any. `other` says where the predicted words are from."""
    for place, (right, guess) in enumerate(zip_longest(gold, predicted), 1):
        same_bracket = BRACKET_WORDS.get(right, right) == BRACKET_WORDS.get(guess, guess)
        if not (same_bracket or _same(right, guess, parameters.equal_words)):
            expected, found = ("missing" if word is None else f"`{word}`" for word in (right, guess))
            return f"word {place} is {expected} in the gold tree and {found} in {other}"
    return None


def _tagging(
    gold: _Parts, counted: list[bool], predicted: _Parts, aligned: list[bool], parameters: Parameters
) -> Score:
    """A sentence's score, but for its brackets."""
    tags = zip(compress(gold.tags, counted), compress(predicted.tags, aligned), strict=False)
    return Score(
        sentences=1,
        unparsed=int(bool(gold.words) and not predicted.words),
        words=sum(counted),
        matched_tags=sum(_same(a, b, parameters.equal_labels) for a, b in tags),
    )


def _score(right: _Brackets, guessed: _Brackets, tagging: Score, parameters: Parameters) -> Score:
    totals = [sum(map(len, each.values())) for each in (right, guessed)]
    matched = 0
    for span, labels in right.items():
        unmatched = list(guessed.get(span, ()))
        for label in labels:
            for other in unmatched:
                if not parameters.labelled or _same(label, other, parameters.equal_labels):
                    unmatched.remove(other)
                    matched += 1
                    break
    return evolve(
        tagging,
        exact_sentences=int(totals == [matched, matched] and not tagging.unparsed),
        gold_brackets=totals[0],
        predicted_brackets=totals[1],
        matched_brackets=matched,
    )


def _brackets(parts: _Parts, counted: list[bool], parameters: Parameters) -> _Brackets:
    deleted = parameters.deleted_labels
    deleted = deleted.union(*(pair for pair in parameters.equal_labels if pair & deleted))
    bits = [counts << rank for counts, rank in zip(counted, accumulate(counted, initial=0), strict=False)]
    found = defaultdict(list)
    for label, positions in reversed(parts.spans):
        if (span := sum(map(bits.__getitem__, positions))) and label not in deleted:
            found[span].append(label)
    return found


def _parts(tree: Tree) -> _Parts:
    words, in_order = tree.leaves(), count()
    parts = _Parts(words, [None] * len(words), [])

    def word(text: str) -> list[int]:
        return [next(in_order) if (position := position_of(text)) is None else position]

    def node(subtree: Tree, below: list[list[int]]) -> list[int]:
        positions = [position for child in below for position in child]
        if subtree is not tree and is_preterminal(subtree):
            parts.tags[positions[0]] = subtree.label
        elif subtree is not tree:
            parts.spans.append((subtree.label, positions))
        return positions

    fold(tree, node, word, share=False)
    return parts


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else 0.0
