"""Random grammars, from the smallest up, and sentences in and just outside their languages."""

from collections.abc import Iterator, Sequence
from random import Random

from deductive.basics.errors import InputError
from deductive.grammars.grammar import Grammar
from deductive.grammars.requirements import breach
from deductive.workbench.grammar_tools.context_free import context_free
from deductive.workbench.grammar_tools.rewrites import useful
from deductive.workbench.verification.cases import Kind, Rule, Sketch, Symbol, Words

LABELS, WORDS = "SABC", "abc"
#: The most words in a derived sentence. Features multiply the work, and their faults show on few words.
_LONGEST: dict[Kind, int] = {"plain": 7, "lexicalized": 7, "feature": 5, "discontinuous": 6}

#: Each grammar takes its right sides from only a few of these, so that rare shapes meet each other often.
#: `N` is a nonterminal, `w` a word, `?` either, and `=` the symbol before it again.
_SHAPES = (
    ("",),
    ("", "N=", "NN"),
    ("", "N=w", "wN=", "N?N", "NNN"),
    ("N",),
    ("N", "N", "Nw"),
    ("NN",),
    ("NN", "N="),
    ("Nw", "wN", "ww"),
    ("???", "wNw", "NwN"),
    ("????", "?????", "w?w?w?", "N==="),
)
#: No variable stands both for an atom and for a bundle, so categories cannot grow without end.
_ATOMS = ("1", "2", "?x", "?x", "?x", "?y")
_VALUES = {"f": _ATOMS, "g": _ATOMS, "n": ("[h=1]", "[h=2]", "[h=?x]", "?z", "?z")}


#: In an LCFRS these labels have a gap, and the others have none.
_GAPPED = "BC"


class _Maker:
    """The choices for one grammar."""

    def __init__(self, kind: Kind, size: int, random: Random) -> None:
        self._kind, self._random = kind, random
        self.labels = LABELS[: random.randint(1 + (size > 3), min(size, 4 if kind == "plain" else 2))]
        self._words = list(WORDS[: random.choice((1, 2, 2, 2, 3))])
        if random.random() < 0.2:
            self._words[-1] = random.choice(self.labels)
        self._shapes = [shape for family in random.sample(_SHAPES, random.randint(1, 4)) for shape in family]
        self._features = random.choice(("f", "fg", "fg", "fn")) if kind == "feature" else ""

    def category(self, label: str | None = None, among: Sequence[Symbol] = ()) -> Symbol:
        """Mostly one of `among`, if there are any."""
        random = self._random
        symbol = Symbol(
            label or random.choice(self.labels),
            random.choice(self._words) if self._kind == "lexicalized" else "",
        )
        if among and random.random() < 0.85:
            symbol = random.choice(among)
        return self.with_features(symbol)

    def with_features(self, symbol: Symbol) -> Symbol:
        random = self._random
        features = [f"{name}={random.choice(_VALUES[name])}" for name in self._features]
        return symbol._replace(features=tuple(f for f in features if random.random() < 0.85), star=False)

    def rule(self, lhs: Symbol, lexical: bool, known: Sequence[Symbol]) -> Rule:
        random = self._random
        rhs: list[Symbol] = []
        for mark in "w" if lexical else random.choice([*self._shapes, *self._shapes, "NN"]):
            if mark == "=":
                rhs.append(rhs[-1])
            elif mark == "w" or (mark == "?" and random.random() < 0.5):
                rhs.append(Symbol(word=random.choice(self._words)))
            else:
                rhs.append(self.category(among=known if random.random() < 0.5 else ()))
        if self._kind == "lexicalized":
            rhs = rhs or [Symbol()]
            head = random.randrange(len(rhs))
            rhs[head] = rhs[head]._replace(word=lhs.word, star=True)
        return Rule(lhs, tuple(rhs))


def random_grammar(kind: Kind, requires: Sequence[str], size: int, random: Random) -> Sketch:
    """It has up to `size` rules. Each is for a symbol that is in use, and for choice one that has no rule yet."""
    if kind == "discontinuous":
        return _random_lcfrs(requires, size, random)
    maker = _Maker(kind, size, random)
    starts = [maker.category(maker.labels[0])]
    used, rules = [*starts], list[Rule]()
    for _ in range(8 * size):
        defined = {rule.lhs.category for rule in rules}
        bare = [symbol for symbol in used if symbol.category not in defined]
        lhs = maker.category(among=bare or used) if rules else maker.with_features(starts[0])
        room = size - len(rules) - len({symbol.category for symbol in bare})
        rule = maker.rule(lhs, random.random() < (0.7 if room < 1 else 0.3 if rules else 0.1), used)
        backbone = [each.backbone() for each in (*rules, rule)]
        if rule not in rules and not any(breach(requirement, backbone) for requirement in requires):
            rules.append(rule)
            used += [symbol for symbol in rule.rhs if symbol.label]
        if len(rules) == size:
            break
    rules = rules or [maker.rule(starts[0], True, used)]
    if random.random() < 0.15 and (other := random.choice(rules).lhs).category != starts[0].category:
        starts.append(other)
    random.shuffle(rules)
    return Sketch(kind, tuple(starts), tuple(rules))


def _random_lcfrs(requires: Sequence[str], size: int, random: Random) -> Sketch:
    """Each rule has a random one of the orders that fit its symbols. A label's first rule has only words."""
    words = WORDS[: random.choice((1, 2, 2))]
    labels = random.choice(("BS", "BS", "BCS", "BAS"))[-size:]
    rules: list[Rule] = []
    for attempt in range(8 * size):
        label = labels[attempt] if attempt < len(labels) else random.choice(labels)
        known = [rule.lhs.label for rule in rules] * (label == "S" or attempt >= len(labels))
        rhs = [
            Symbol(random.choice(known))
            if known and random.random() < 0.8
            else Symbol(word=random.choice(words))
            for _ in range(random.choice((1, 2, 2, 2, 2, 3)) if known else 1 + (label in _GAPPED))
        ]
        pieces = [str(at) for at, child in enumerate(rhs) for _ in range(1 + (child.label in list(_GAPPED)))]
        random.shuffle(pieces)
        if label in _GAPPED:
            if len(pieces) < 2:
                continue
            pieces.insert(random.randrange(1, len(pieces)), ",")
        rule = Rule(Symbol(label, features=("".join(pieces),)), tuple(rhs))
        backbone = [each.backbone() for each in (*rules, rule)]
        if len(rules) < size and not any(breach(requirement, backbone) for requirement in requires):
            rules.append(rule)
    return Sketch("discontinuous", (Symbol("S"),), tuple(rules))


def derived(sketch: Sketch, symbols: Sequence[Symbol], tries: int, random: Random) -> list[Words]:
    """The distinct yields of random derivations from these symbols, features aside."""
    if sketch.kind == "discontinuous":
        return _listed(sketch, tries, random)
    choices: dict[str, list[Rule]] = {}
    for rule in sketch.rules:
        choices.setdefault(rule.lhs.category, []).append(rule)
    found: dict[Words, None] = {}
    for _ in range(tries):
        words, pending = list[str](), [random.choice(symbols)]
        for _ in range(40):
            if not pending or len(words) > _LONGEST[sketch.kind]:
                break
            if not pending[-1].label:
                words.append(pending.pop().word)
            elif rules := choices.get(pending[-1].category):
                pending[-1:] = reversed(random.choice(rules).rhs)
            else:
                break
        if not pending and len(words) <= _LONGEST[sketch.kind]:
            found[tuple(words)] = None
    return list(found)


def _listed(sketch: Sketch, count: int, random: Random) -> list[Words]:
    """Some of the short sentences of an LCFRS."""
    try:
        rules = context_free(Grammar.from_string(str(sketch), sketch.format))
    except InputError:
        return []
    found = list(rules.sentences(useful(rules.spoken), _LONGEST[sketch.kind]))
    return random.sample(found, min(count, len(found)))


def random_sentences(sketch: Sketch, random: Random) -> list[Words]:
    """Shortest first, and always with the empty sentence."""
    vocabulary = list(dict.fromkeys(symbol.word for symbol in sketch.symbols() if symbol.word)) or ["a"]
    good = derived(sketch, sketch.starts, 25, random)
    good = random.sample(good, min(4, len(good)))
    phrases = derived(sketch, [rule.lhs for rule in sketch.rules], 2, random)
    slips = [
        random.choice(list(_slips(random.choice(good or phrases or [()]), vocabulary, random)))
        for _ in range(3)
    ]
    return sorted(dict.fromkeys([(), *good, *phrases, *slips]), key=len)


def _slips(words: Words, vocabulary: Sequence[str], random: Random) -> Iterator[Words]:
    at = random.randrange(len(words) or 1)
    other = "z" if random.random() < 0.1 else random.choice(vocabulary)
    yield words[:at] + words[at + 1 :]
    yield words[::-1]
    yield (*words[:at], other, *words[at + 1 :])
    yield (*words[:at], other, *words[at:])
    yield (*words, other)
