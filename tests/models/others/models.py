"""More dynamic programs with a C baseline: grids, chains, spans, and items with up to four positions."""

from pathlib import Path

from tests.models.models import Model

HERE = Path(__file__).resolve().parent


def other(name, length, sizes, shapes, shared=()):
    return Model(name, length, sizes, shapes, shared, folder=HERE)


OTHERS = [
    other("folding", 80, (), lambda n: {"pair": (n, n)}),
    other("edits", 100, (), lambda n: {"swap": (n, n), "drop": (n,), "add": (n,)}),
    other("triangles", 40, (), lambda n: {"triangle": (n + 1,) * 3}),
    other("segments", 200, (), lambda n: {"segment": (n + 1, n + 1)}),
    other("trigrams", 40, (16,), lambda n, q: {"emit": (n, q), "move": (q, q, q)}, ("move",)),
    other("inversion", 20, (), lambda n: {"link": (n, n), "turn": (n + 1, n + 1)}),
    other(
        "hmm", 200, (12,), lambda n, q: {"initial": (q,), "move": (q, q), "emit": (n, q)}, ("initial", "move")
    ),
    other("alignment", 300, (60,), lambda n, tokens: {"match": (n, tokens), "last": (tokens,)}, ("last",)),
    other("gotoh", 150, (), lambda n: {"match": (n, n), "gap": (2,)}, ("gap",)),
    other("local", 150, (120,), lambda n, m: {"match": (n, m), "drop": (n,), "add": (m,)}),
    other("banded", 500, (), lambda n: {"cost": (n, n)}),
    other("transducer", 300, (60,), lambda n, m: {"joint": (n, m, 2), "last": (m,)}),
    other("grandparent", 30, (), lambda n: {"grand": (n + 1,) * 3}),
    other(
        "zuker",
        80,
        (),
        lambda n: {"pair": (n, n), "hairpin": (31,), "interior": (9, 9)},
        ("hairpin", "interior"),
    ),
    other("edges", 100, (24,), lambda n, s: {"edge": (n, s, s)}),
    other(
        "labelled", 25, (16,), lambda n, s: {"score": (n + 1, n + 1, s), "rewrite": (s, s, s)}, ("rewrite",)
    ),
]


def spec_of(model):
    """Its file, or the name that it is shipped under."""
    return model.spec if model.spec.exists() else model.name
