"""The choices by which a head-driven model makes a phrase, and the probability of each.

Given its head word, a phrase chooses the kind of its head child. Then, on each side and going outwards, it
chooses the kind of a dependent or stops. Each dependent chooses its own head: a tag, and then a word.
"""

from collections import Counter, defaultdict
from functools import cache
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from deductive.grammars.lexicalized.backoff import Backoff, Choice, Context, Event
from deductive.grammars.lexicalized.counts import Child, Counts, Site, escape
from deductive.grammars.lexicalized.lexicon import Lexicon

LEFT, RIGHT, STOP = "left", "right", ""

#: A label is told apart under a parent only if it was seen there this often.
COMMON_SITE = 50
#: Witten and Bell's k for each column of each context, chosen on held-out trees.
HEAD_CAUTION = (0, 6, 1, 4)  # kind, site; head's tag, word
KIND_CAUTION = (0, 6, 10, 10, 10, 15, 8, 5)  # `State.context`; head's tag, word
TAG_CAUTION = (1, 8, 20, 6, 3)  # kind, place, siblings; governor's tag, word
WORD_CAUTION = (20, 12, 12, 6)  # tag and kind, place, head child; governor's word

#: A child without its head: `NP` for a phrase, and `NN:` for a word with its tag.
Kind: TypeAlias = str
#: A tag and a word.
Head: TypeAlias = tuple[str, str]


def kind_of(label: str, is_word: bool) -> Kind:
    return escape(label) + ":" * is_word


def is_word(kind: Kind) -> bool:
    return kind.endswith(":")


class Category(NamedTuple):
    """The `site` of a phrase is a star if it is the head child, and then the kind of its parent."""

    kind: Kind
    site: str = ""


class State(NamedTuple):
    """A phrase that is taking dependents on one side. `last` and `earlier` are the two before."""

    kind: Kind
    site: str
    head_child: Kind
    side: str
    last: Kind = ""
    earlier: Kind = ""

    def after(self, dependent: Kind) -> "State":
        """Two siblings tell lists, appositions and coordination apart. Round a head word, one is enough."""
        earlier = "" if is_word(self.head_child) else self.last
        return State(self.kind, self.site, self.head_child, self.side, dependent, earlier)

    def turned(self) -> "State":
        return State(self.kind, self.site, self.head_child, LEFT)

    def context(self) -> Context:
        return (self.kind, self.side), not self.last, self.last, self.head_child, self.earlier, self.site


class Attachment(NamedTuple):
    """What a dependent knows when it chooses its head, beside its governor. A root has only a kind."""

    kind: Kind
    place: Context = ()
    head_child: Kind = ""
    last: Kind = ""

    @staticmethod
    def of(state: State, kind: Kind) -> "Attachment":
        return Attachment(kind, (state.kind, state.side), state.head_child, state.last)


class Decisions:
    def __init__(self, counts: Counts, lexicon: Lexicon) -> None:
        self._lexicon = lexicon

        @cache
        def split(child: Child) -> tuple[Kind, Head]:
            label, tag, word = child
            return kind_of(tag if label is None else label, label is None), shared(tag, lexicon.head(word))

        # Phrases of one shape make the same choices, for different heads.
        shapes, category_of, shared = defaultdict(list), cache(_category), cache(lambda *head: head)
        for (site, label, children, head), count in counts.phrases.items():
            kinds, heads = zip(*map(split, children), strict=True)
            shapes[category_of(site, label), head, kinds].append((heads, count))
        sites: Counter[Category] = Counter()
        for (category, _, _), phrases in shapes.items():
            sites[category] += sum(map(itemgetter(1), phrases))
        self._common = {category for category, count in sites.items() if count >= COMMON_SITE}
        self._pairs: dict[tuple[Kind, Kind, str, Kind], float] = defaultdict(float)
        events: list[dict[Context, list[Event]]] = [defaultdict(list) for _ in range(4)]
        for shape, phrases in shapes.items():
            self._observe(*shape, phrases, events)
        cautions = HEAD_CAUTION, KIND_CAUTION, TAG_CAUTION, WORD_CAUTION
        self.head_children, self.dependents, self._tags, self._words = map(Backoff, events, cautions)

    def _observe(
        self,
        category: Category,
        head: int,
        kinds: tuple[Kind, ...],
        phrases: list[tuple[tuple[Head, ...], int]],
        events: list[dict[Context, list[Event]]],
    ) -> None:
        head_children, dependents, tags, words = events

        def attach(attachment: Attachment, index: int) -> None:
            kind, place, head_child, last = attachment
            of_tags = [] if is_word(kind) else tags[kind, place, (head_child, last)]
            for heads, count in phrases:
                (tag, word), governor = heads[index], heads[head] if place else ("", "")
                of_tags.append((governor, tag, count))
                words[(tag, kind), place, head_child].append((governor[1:], word, count))

        if not category.site:
            attach(Attachment(category.kind), head)
        category = self.category(*category)
        head_children[category] += [(heads[head], kinds[head], count) for heads, count in phrases]
        for side, indices in (RIGHT, range(head + 1, len(kinds))), (LEFT, reversed(range(head))):
            state = State(*category, kinds[head], side)
            for index in indices:
                kind = kinds[index]
                self._pairs[category.kind, kinds[head], side, kind] += sum(count for _, count in phrases)
                dependents[state.context()] += [(heads[head], kind, count) for heads, count in phrases]
                attach(Attachment.of(state, kind), index)
                state = state.after(kind)
            dependents[state.context()] += [(heads[head], STOP, count) for heads, count in phrases]

    def category(self, kind: Kind, site: str) -> Category:
        """The star is always kept, for it lets the posteriors of categories prune their heads too."""
        if is_word(kind):
            return Category(kind)
        return Category(kind, site if (kind, site) in self._common else "*" * site.startswith("*"))

    def governs(self, state: State, dependent: Kind) -> bool:
        """Whether the head child may have this sibling, and not the other way round.

        Of two children only one may govern the other, so a tree has one derivation whatever its heads.
        """
        as_head = self.head_children.outcomes(state.kind)

        def claim(governor: Kind, side: str, other: Kind) -> tuple[float, float, str]:
            return self._pairs.get((state.kind, governor, side, other), 0), as_head.get(governor, 0), side

        opposite = LEFT if state.side == RIGHT else RIGHT
        return claim(state.head_child, state.side, dependent) > claim(dependent, opposite, state.head_child)

    def tag_choice(self, attachment: Attachment, tag: str) -> Choice:
        """A dependent's choice of its head's tag, given its governor. One that is a word has its tag already."""
        kind, place, head_child, last = attachment
        if is_word(kind):
            return Choice(tag, 1.0, None)
        return self._tags.choice((kind, place, (head_child, last)), tag, 1 / len(self._lexicon.tags))

    def word_choice(self, attachment: Attachment, own: Head) -> Choice:
        """Its choice of a word with that tag, given its governor's word."""
        (kind, place, head_child, _), (tag, word) = attachment, own
        return self._words.choice(((tag, kind), place, head_child), word, self._lexicon.of_head(word, tag))


def _category(site: Site | None, label: str) -> Category:
    return Category(escape(label), "*" * site.is_head + escape(site.parent) if site else "")
