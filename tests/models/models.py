"""Dynamic programs on dense scores: their shapes, random batches, and the C baseline's answers and times.

python models.py        prints the baseline's time for each model
"""

import ctypes
import functools
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent


@dataclass
class Model:
    name: str
    length: int  # the usual one
    sizes: tuple  # the other dimensions, passed on to `shapes` and to C
    shapes: object  # (length, *sizes) -> {input: the shape of one instance}
    shared: tuple = ()  # inputs with no batch axis
    batch: int = 32
    folder: Path = HERE

    @property
    def spec(self):
        return self.folder / f"{self.name}.rules"

    def draw(self, seed=0, scale=1.0):
        """Scores and lengths for a batch. Lengths differ by up to four, as in a batch sorted by length."""
        random = np.random.default_rng(seed)
        lengths = np.r_[
            self.length, random.integers(max(2, self.length - 4), self.length + 1, self.batch - 1)
        ]
        scores = {
            name: scale * random.standard_normal(shape if name in self.shared else (self.batch, *shape))
            for name, shape in self.shapes(self.length, *self.sizes).items()
        }
        if self.name == "dense-pcfg":
            scores["emit"][..., : self.sizes[0]] = -np.inf
        return scores, lengths

    def instances(self, scores, lengths):
        """Each instance's length, and its arrays without padding."""
        for index, length in enumerate(map(int, lengths)):
            yield (
                length,
                {
                    name: np.ascontiguousarray(
                        (scores[name] if name in self.shared else scores[name][index])[
                            tuple(map(slice, shape))
                        ],
                        float,
                    )
                    for name, shape in self.shapes(length, *self.sizes).items()
                },
            )

    def baseline(self, scores, lengths, best):
        """Each instance's best score or else its log partition, and the CPU seconds for the batch."""
        kernel = getattr(library(self.folder, best), self.name.replace("-", "_"))
        kernel.restype = ctypes.c_double
        held = list(self.instances(scores, lengths))
        calls = [
            (n, (ctypes.c_void_p * len(arrays))(*(a.ctypes.data for a in arrays.values())), *self.sizes)
            for n, arrays in held
        ]
        began = time.process_time()
        values = [kernel(*call) for call in calls]
        return np.array(values), time.process_time() - began


@functools.cache
def library(folder, best, source="baseline.c"):
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(scratch) / f"{source}-{best}.so"
        subprocess.run(
            [
                "cc",
                "-O2",
                "-march=native",
                "-shared",
                "-fPIC",
                *["-DBEST"] * best,
                f"-I{HERE}",
                folder / source,
                "-o",
                built,
                "-lm",
            ],
            check=True,
        )
        return ctypes.CDLL(str(built))


MODELS = [
    Model("eisner", 40, (), lambda n: {"arc": (n + 1, n + 1)}),
    Model("sibling", 40, (), lambda n: {"arc": (n + 1, n + 1), "sibling": (n + 1,) * 3}),
    Model("spans", 40, (100,), lambda n, labels: {"score": (n + 1, n + 1, labels)}),
    Model("chain", 100, (50,), lambda n, states: {"emit": (n, states), "move": (states, states)}, ("move",)),
    Model(
        "semi-markov",
        100,
        (20, 8),
        lambda n, states, longest: {"segment": (n, longest, states), "move": (states, states)},
        ("move",),
    ),
    Model(
        "dense-pcfg",
        30,
        (30, 90),
        lambda n, phrases, symbols: {
            "emit": (n, symbols),
            "rewrite": (phrases, symbols, symbols),
            "root": (phrases,),
        },
        batch=8,
    ),
    Model(
        "lcfrs",
        20,
        (4,),
        lambda n, symbols: (
            {"emit": (n, symbols)} | dict.fromkeys(("concat", "pair", "wrap", "cross"), (symbols,) * 3)
        ),
        ("concat", "pair", "wrap", "cross"),
        batch=8,
    ),
]

if __name__ == "__main__":
    for model in MODELS:
        seconds = min(model.baseline(*model.draw(), best=True)[1] for _ in range(5))
        print(f"{model.name:12} {1e3 * seconds / model.batch:8.3f} ms an instance")
