"""A PCFG from a treebank, by relative frequencies.

A phrase is generated in steps: one that gives all its children or, when Markovized, one for each child.
A step depends on a `_Context`, and each context that the root can reach becomes a nonterminal.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import NamedTuple

from deductive.basics.errors import InputError
from deductive.basics.terms import Helper, Terminal
from deductive.grammars.induced import MARKER_WEIGHT, InducedGrammar, annotated, escaped, marker
from deductive.grammars.latent import LatentGrammar
from deductive.grammars.lcfrs.grammar import LCFRS
from deductive.grammars.lcfrs.order import Order
from deductive.grammars.production import Nonterminal, Production, Symbol
from deductive.learning.discontinuous.encoding import decoded, encoded
from deductive.learning.discontinuous.narrowing import Phrase, narrowed
from deductive.learning.frequencies import relative, smoothed
from deductive.learning.labels import is_preterminal
from deductive.learning.tag_words import TagWords, Token
from deductive.learning.treebank import ROOT, normalized
from deductive.trees.node import walk
from deductive.trees.tree import Tree

SMOOTHING, RARE = 1.0, 2
#: The Markov order of an LCFRS, unless another is asked for.
GAPS_MARKOV = 2
_STEP_FLOOR = 0.002

#: A child's label, or a word that has no tag of its own.
_Child = str | Terminal


class _Context(NamedTuple):
    label: str
    parent: str | None
    #: The latest children, or `None` before the first.
    history: tuple[_Child, ...] | None = None
    #: Whether the children that are still to come have a gap among their words.
    has_gap: bool = False

    def wider(self) -> "_Context | None":
        """The context to back off to: forget the parent first, and then all children but the last."""
        if self.parent is not None:
            return self._replace(parent=None)
        return self._replace(history=self.history[1:]) if self.history and self.history[1:] else None

    def symbol(self) -> Nonterminal:
        name = annotated(self.label, self.parent, self.has_gap)
        if self.history is None:
            return name
        return Helper(f"{name}|<{'-'.join(escaped(str(child), '-') for child in self.history)}>")


class _Step(NamedTuple):
    children: tuple[_Child, ...]
    last: bool
    #: That of the child and the rest of the phrase, if either or both together have a gap.
    order: Order | None = None


#: The step of a tag, which gives a word.
_WORD = _Step((), True)


def _has_gap(order: Order | None, child: int | None = None) -> bool:
    return order is not None and order.has_gap(child)


def induce(
    trees: Iterable[Tree],
    *,
    parent: bool | None = None,
    markov: int | None = None,
    smoothing: float = SMOOTHING,
    rare: int = RARE,
    latent: int | None = None,
    grammars: int = 1,
    seed: int = 0,
    jobs: int = 1,
    discontinuous: bool = False,
) -> InducedGrammar | LCFRS:
    """Estimate a grammar from trees, raw or as `read_treebank` gives them.

    `parent` makes each phrase and tag depend on its parent's label. With `markov`, children are generated
    one by one, each given that many before it. `smoothing` scales how far an estimate leans on that of a
    wider context. Words seen at most `rare` times teach the model of unknown words. With both of these at
    zero, the weights are relative frequencies and no more.

    `latent` is a number of rounds in which to split the symbols, in place of `parent` and `markov`. That is done
    for so many `grammars`, from the `seed`, in so many threads as `jobs` says.

    With `discontinuous` the trees may have gaps, and the grammar is an LCFRS, which is always Markovized.
    By default it has `parent` and the Markov order 2.
    """
    check_options(bool(parent), markov, smoothing, rare, latent, grammars, seed, jobs)
    if latent is not None:
        split = _latent(
            encoded(trees) if discontinuous else trees, smoothing, rare, latent, grammars, seed, jobs
        )
        return decoded(split) if discontinuous else split
    parent = discontinuous if parent is None else parent
    phrases = _Phrases(parent, GAPS_MARKOV if discontinuous and markov is None else markov, smoothing)
    prepared = (narrowed(tree) if discontinuous else normalized(tree) for tree in trees)
    tokens = [token for tree in prepared if tree.children for token in phrases.count(tree)]
    if not phrases.counts:
        raise InputError("there are no trees with words to induce a grammar from")
    words = TagWords(tokens, smoothing, rare)
    model = InducedGrammar([*phrases.productions(words), *words.shared_productions()], [ROOT], weighted=True)
    return LCFRS(model) if discontinuous else model


def check_options(
    parent: bool = False,
    markov: int | None = None,
    smoothing: float = SMOOTHING,
    rare: int = RARE,
    latent: int | None = None,
    grammars: int = 1,
    seed: int = 0,
    jobs: int = 1,
) -> None:
    if not 0 <= smoothing <= 1e6:
        raise InputError(
            f"the smoothing is {smoothing}", hint="Give a number from 0, for none, to a million."
        )
    if markov is not None and markov < 0:
        raise InputError(f"the Markov order is {markov}", hint="Give a number of children: 0, 1, 2 or more.")
    if rare < 0:
        raise InputError(
            f"the limit for rare words is {rare}", hint="Give a count, or 0 for no unknown words."
        )
    counts = ("rounds", latent or 0, 0), ("grammars", grammars, 1), ("seed", seed, 0), ("jobs", jobs, 1)
    for name, count, least in counts:
        if isinstance(count, bool) or not isinstance(count, Integral) or count < least:
            what = "seed" if name == "seed" else f"number of {name}"
            raise InputError(f"the {what} is {count!r}", hint=f"Give a whole number, from {least} up.")
    if latent is None and (grammars, seed) != (1, 0):
        raise InputError("several grammars, or a seed, are for a model with latent substates")
    if latent is not None and (parent or markov is not None):
        message = "latent substates take the place of parents' labels and of a Markov order"
        raise InputError(message, hint="Ask for one or the other.")


def _latent(
    trees: Iterable[Tree], smoothing: float, rare: int, rounds: int, grammars: int, seed: int, jobs: int
) -> LatentGrammar:
    from deductive.learning.latent.model import latent_grammar
    from deductive.learning.latent.training import Training

    training = Training(trees, smoothing, rare, jobs)
    training.require_trees_for(rounds)
    members = [training.unsplit] * grammars
    for _ in range(rounds):
        members = [training.round(member, seed, number) for number, member in enumerate(members)]
    return latent_grammar(training, members)


class _Phrases:
    def __init__(self, parent: bool, markov: int | None, smoothing: float) -> None:
        self.parent, self.markov, self.smoothing = parent, markov, smoothing
        self.counts: dict[_Context, Counter[_Step]] = defaultdict(Counter)
        self._known: dict[_Context, dict[_Step, float]] = {}

    def count(self, tree: Tree) -> Iterator[Token]:
        """Count the steps of a tree, and give its tagged words."""
        path: list[str] = []
        first = True
        for node, depth in walk(tree):
            if not isinstance(node, Tree):
                first = False
                continue
            path[depth:] = [node.label]
            orders = node.orders if isinstance(node, Phrase) else [None] * len(node.children)
            context = _Context(
                node.label, path[depth - 1] if self.parent and depth else None, None, _has_gap(orders[0])
            )
            children = tuple(c.label if isinstance(c, Tree) else Terminal(c) for c in node.children)
            if is_preterminal(node):
                yield Token(str(node.children[0]), first, node.label, context.parent)
                self.counts[context][_WORD] += 1
            elif self.markov is None:
                self.counts[context][_Step(children, True)] += 1
            else:
                for place, (child, order) in enumerate(zip(children, orders, strict=True), 1):
                    step = _Step((child,), place == len(children), order)
                    self.counts[context][step] += 1
                    context = self._after(context, step)

    def productions(self, words: TagWords) -> Iterator[Production]:
        """The rules, with those of commoner contexts first."""
        steps = sum(counts.total() for counts in self.counts.values())
        if self.smoothing:
            self._count_wider_contexts()
        totals = {context: counts.total() for context, counts in self.counts.items()}
        # A rare history gets no symbol of its own. That more than halves a grammar, and costs no accuracy.
        too_few = math.sqrt(steps) / 30 if self.smoothing else 0
        reached = [_Context(ROOT, None)]
        rules: dict[_Context, list[Production]] = {reached[0]: []}

        def symbol(context: _Context) -> Nonterminal:
            while context.history and totals.get(context, 0) <= too_few and (wider := context.wider()):
                context = wider
            if context not in rules:
                rules[context] = []
                reached.append(context)
            return context.symbol()

        for context in reached:
            lhs, parent = context.symbol(), context.label if self.parent else None
            for step, weight in self._probabilities(context).items():
                if step == _WORD:
                    for word, p in words.probabilities(context.label, context.parent).items():
                        rules[context].append(Production(lhs, (word,), weight * p))
                    rules[context].append(Production(lhs, (marker(str(lhs)),), MARKER_WEIGHT))
                    continue
                rhs: list[Symbol] = [
                    symbol(_Context(child, parent, None, _has_gap(step.order, 0)))
                    if isinstance(child, str)
                    else child
                    for child in step.children
                ]
                if not step.last:
                    rhs.append(symbol(self._after(context, step)))
                rhs += filter(None, [step.order])
                rules[context].append(Production(lhs, tuple(rhs), weight))
        for context in sorted(reached, key=lambda c: (c is not reached[0], c.has_gap, -totals.get(c, 0))):
            yield from sorted(rules[context], key=lambda production: -production.weight)

    def _after(self, context: _Context, step: _Step) -> _Context:
        history = (*(context.history or ()), *step.children)
        return _Context(
            context.label,
            context.parent,
            history[-self.markov :] if self.markov else (),
            _has_gap(step.order, 1),
        )

    def _count_wider_contexts(self) -> None:
        for context, counts in [(context, counts.copy()) for context, counts in self.counts.items()]:
            wider = context.wider()
            while wider:
                self.counts[wider].update(counts)
                wider = wider.wider()

    def _probabilities(self, context: _Context) -> dict[_Step, float]:
        """Witten-Bell: the more kinds of step a context has shown, the more it leans on the wider one."""
        if context not in self._known:
            counts, wider = self.counts.get(context), context.wider()
            if not (self.smoothing and wider):
                self._known[context] = relative(self.counts[context])
            elif counts:
                prior = self._probabilities(wider)
                self._known[context] = smoothed(counts, prior, self.smoothing * len(counts), _STEP_FLOOR)
            else:
                self._known[context] = self._probabilities(wider)
        return self._known[context]
