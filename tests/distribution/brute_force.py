"""Each shipped model's derivations, listed from its definition with no chart. A derivation is a list of facts."""

from functools import cache, partial
from itertools import combinations, groupby, pairwise, product

import numpy as np

from deductive import Distribution

LENGTHS = [4, 2, 3, 1]
#: For each length, a target. What follows it in its array is padding, which is no class at all.
TARGETS = {6: [1, 1, 2], 5: [2, 1], 4: [1, 1, 2], 3: [2, 2, 1], 2: [], 1: [2, 1]}
TOKENS = {4: 3, 3: 2, 2: 1, 1: 2}


def dependency_trees(n):
    """The head of each word. There is one root, every word reaches it, and no two arcs cross."""
    for choice in product(range(n + 1), repeat=n):
        heads = dict(enumerate(choice, 1))
        above = list(heads)
        for _ in range(n):
            above = [heads.get(word, 0) for word in above]
        arcs = sorted(map(sorted, heads.items()))
        crossing = any(a < c < b < d for (a, b), (c, d) in combinations(arcs, 2))
        if choice.count(0) == 1 and not any(above) and not crossing:
            yield heads


def eisner(n):
    return ([("arc", head, word) for word, head in heads.items()] for heads in dependency_trees(n))


def sibling(n):
    for heads, arcs in zip(dependency_trees(n), eisner(n), strict=True):
        sides = [(h, side) for h in heads for side in (range(h + 1, n + 1), range(h - 1, 0, -1))]
        yield arcs + [
            ("sibling", head, *pair)
            for head, side in sides
            for pair in pairwise([head, *(word for word in side if heads[word] == head)])
        ]


def spans(n, start=0):
    splits = [a + b for j in range(start + 1, n) for a, b in product(spans(j, start), spans(n, j))]
    return [[("score", start, n, label), *below] for label in range(2) for below in splits or [[]]]


def chain(n):
    for states in product(range(3), repeat=n):
        yield [("emit", *one) for one in enumerate(states)] + [("move", *two) for two in pairwise(states)]


def hmm(n):
    return ([("initial", facts[0][2]), *facts] for facts in chain(n))


def semi_markov(n):
    for cuts in (cuts for count in range(n) for cuts in combinations(range(1, n), count)):
        segments = [(start, end - start - 1) for start, end in pairwise([0, *cuts, n])]
        for states in product(range(2), repeat=len(segments)) if max(d for _, d in segments) < 3 else ():
            facts = [("segment", *segment, state) for segment, state in zip(segments, states, strict=True)]
            yield facts + [("move", *two) for two in pairwise(states)]


def dense_pcfg(n):
    """Symbols 0 and 1 are phrases, and 1 and 2 stand over words."""

    def trees(a, i, k):
        if k == i + 1:
            return [[("emit", i, a)]] * (a > 0)
        return [
            [("rewrite", a, b, c), *left, *right]
            for b, c, j in product(range(3 * (a < 2)), range(3), range(i + 1, k))
            for left, right in product(trees(b, i, j), trees(c, j, k))
        ]

    return [[("root", a), *tree] for a in range(2) for tree in trees(a, 0, n)]


def lcfrs(n):
    def parts(ends):
        if len(ends) == 2:
            i, k = ends
            yield from (("concat", (i, j), (j, k)) for j in range(i + 1, k))
            yield from (("wrap", (i, p, q, k), (p, q)) for p, q in combinations(range(i + 1, k), 2))
            return
        i, j, k, end = ends
        yield "pair", (i, j), (k, end)
        for p, q in product(range(i + 1, j), range(k + 1, end)):
            yield "cross", (i, p, k, q), (p, j, q, end)

    @cache
    def trees(a, ends):
        if ends[1:] == (ends[0] + 1,):
            return [[("emit", ends[0], a)]]
        return [
            [(rule, a, b, c), *left, *right]
            for (rule, first, second), b, c in product(parts(ends), range(2), range(2))
            for left, right in product(trees(b, first), trees(c, second))
        ]

    return trees(0, (0, n))


def alignment(n):
    for tokens in product(range(TOKENS[n]), repeat=n):
        if [token for token, _ in groupby(tokens)] == list(range(TOKENS[n])):
            yield [("match", *one) for one in enumerate(tokens)]


def ctc(n):
    for classes in product(range(3), repeat=n):
        if [one for one, _ in groupby(classes) if one] == TARGETS[n]:
            yield [("emit", *one) for one in enumerate(classes)]


def rnnt(n):
    """Each frame ends in a blank, and the labels take any of the other places."""
    target = TARGETS[n]
    for places in combinations(range(n + len(target) - 1), len(target)):
        said = [sum(place < step for place in places) for step in range(n + len(target))]
        yield [("joint", step - u, u, target[u] if step in places else 0) for step, u in enumerate(said)]


def crf(n):
    return ([("first", facts[0][2]), ("last", facts[n - 1][2]), *facts] for facts in chain(n))


def dmv(n):
    for heads in dependency_trees(n):
        facts = [("arc", head, word) if head else ("root", word) for word, head in heads.items()]
        for head, side in product(heads, range(2)):
            taken = sum(heads[word] == head and (word > head) == side for word in heads)
            facts += [("go", head, side, min(before, 1)) for before in range(taken)]
            facts.append(("stop", head, side, min(taken, 1)))
        yield facts


def bilexical(n):
    def trees(i, k):
        """Each with its head."""
        below = [(k, [])] * (k == i + 1) + [
            (head, [("arc", head, word), *left, *right])
            for j in range(i + 1, k)
            for (first, left), (second, right) in product(trees(i, j), trees(j, k))
            for head, word in ((first, second), (second, first))
        ]
        return [(head, [("score", i, k, label), *facts]) for head, facts in below for label in range(2)]

    return [[("arc", 0, head), *facts] for head, facts in trees(0, n)]


def factored_pcfg(n, ranks):
    """`ranks` gives what a phrase may be rewritten through, each with the facts that this takes."""

    def children(side, r, i, k):
        if k == i + 1:
            return [[("emit", i, tag), (f"{side}t", tag, r)] for tag in range(2)]
        return [[(f"{side}n", b, r), *tree] for b in range(2) for tree in trees(b, i, k)]

    def trees(a, i, k):
        return [
            [*facts, *left, *right]
            for (r, facts), j in product(ranks(a), range(i + 1, k))
            for left, right in product(children("l", r, i, j), children("r", r, j, k))
        ]

    return [[("root", a), *tree] for a in range(2) for tree in trees(a, 0, n)]


def factors(n):
    return {"emit": (n, 2), "root": (2,)} | dict.fromkeys(("ln", "lt", "rn", "rt"), (2, 2))


#: Each model's derivations, and the shapes of its inputs for a length n.
MODELS = {
    "eisner": (eisner, lambda n: {"arc": (n + 1, n + 1)}),
    "sibling": (sibling, lambda n: {"arc": (n + 1, n + 1), "sibling": (n + 1,) * 3}),
    "spans": (spans, lambda n: {"score": (n + 1, n + 1, 2)}),
    "chain": (chain, lambda n: {"emit": (n, 3), "move": (3, 3)}),
    "hmm": (hmm, lambda n: {"initial": (3,), "move": (3, 3), "emit": (n, 3)}),
    "semi-markov": (semi_markov, lambda n: {"segment": (n, 3, 2), "move": (2, 2)}),
    "dense-pcfg": (dense_pcfg, lambda n: {"emit": (n, 3), "rewrite": (2, 3, 3), "root": (2,)}),
    "lcfrs": (
        lcfrs,
        lambda n: {"emit": (n, 2)} | dict.fromkeys(("concat", "pair", "wrap", "cross"), (2, 2, 2)),
    ),
    "alignment": (alignment, lambda n: {"match": (n, 3)}),
    "ctc": (ctc, lambda n: {"emit": (n, 3)}),
    "rnnt": (rnnt, lambda n: {"joint": (n, 4, 3)}),
    "crf": (crf, lambda n: {"first": (3,), "emit": (n, 3), "move": (3, 3), "last": (3,)}),
    "dmv": (
        dmv,
        lambda n: {"root": (n + 1,), "arc": (n + 1, n + 1)} | dict.fromkeys(("go", "stop"), (n + 1, 2, 2)),
    ),
    "bilexical": (bilexical, lambda n: {"score": (n + 1, n + 1, 2), "arc": (n + 1, n + 1)}),
    "tensor-pcfg": (
        partial(factored_pcfg, ranks=lambda a: [(r, [("head", a, r)]) for r in range(2)]),
        lambda n: factors(n) | {"head": (2, 2)},
    ),
    "simple-pcfg": (partial(factored_pcfg, ranks=lambda a: [(a, [])]), factors),
}
SHARED = ("move", "initial", "first", "concat", "pair", "wrap", "cross", "head", "ln", "rt")


def lengths_of(model):
    """Those of `ctc`, `alignment` and the factored grammars include one that is too short for any derivation."""
    return {"ctc": [6, 4, 5, 3, 2], "lcfrs": [5, 2, 3, 1]}.get(model, LENGTHS)


def draw(model, seed=0, scale=1.0):
    random, lengths = np.random.default_rng(seed), lengths_of(model)
    scores = {
        name: scale * random.standard_normal(shape if name in SHARED else (len(lengths), *shape))
        for name, shape in shapes_of(model).items()
    }
    if model == "dense-pcfg":
        scores["emit"][..., 0] = -np.inf
    return scores, lengths


def distribution(model, scores, lengths, **options):
    """With the targets, if the model has any."""
    if model == "alignment":
        options["sequences"] = {"tokens": [TOKENS[n] for n in lengths]}
    elif model in ("ctc", "rnnt"):
        scores = scores | {"label": [[*TARGETS[n], 99, 99, 99][:3] for n in lengths]}
        options["sequences"] = {"target": [len(TARGETS[n]) for n in lengths]}
    return Distribution(model, scores, lengths, **options)


def shapes_of(model):
    return MODELS[model][1](max(lengths_of(model)))


def flat(model, arrays, instance):
    """One instance's entries of all the inputs, in a row."""
    shapes = shapes_of(model).items()
    return np.concatenate(
        [
            (arrays[name][instance] if arrays[name].ndim > len(shape) else arrays[name]).ravel()
            for name, shape in shapes
        ]
    )


@cache
def structures(model, n):
    """A row for each derivation, laid out as by `flat`."""
    shapes, columns = shapes_of(model), {}
    for name, shape in shapes.items():
        columns |= {(name, *index): len(columns) + at for at, index in enumerate(np.ndindex(shape))}
    derivations = list(MODELS[model][0](n))
    rows = np.zeros((len(derivations), len(columns)), np.int8)
    for row, facts in zip(rows, derivations, strict=True):
        for fact in facts:
            row[columns[fact]] += 1
    return rows


class BruteForce:
    """One instance's derivations, with their structures, scores and probabilities."""

    def __init__(self, model, scores, instance):
        self.structures = structures(model, lengths_of(model)[instance])
        self.scores = self.structures @ np.nan_to_num(flat(model, scores, instance), neginf=0)
        self.log_partition = np.logaddexp.reduce(self.scores)
        self.log_probs = self.scores - self.log_partition
        self.probs = np.exp(self.log_probs)


def brute_force(model, scores):
    return [BruteForce(model, scores, instance) for instance in range(len(lengths_of(model)))]
