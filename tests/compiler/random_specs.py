"""Random dynamic programs over arrays: up to four positions, offsets, comparisons, and joins of two or three."""

import math
import random

import numpy as np

INPUTS = {"unit": "p", "tag": "pl", "arc": "pp", "move": "ll"}
COLUMNS = {"p": "position", "l": "int", "s": "symbol"}


def _declaration(keyword, name, kinds):
    return f"{keyword} {name}({', '.join(f'C{at}: {COLUMNS[kind]}' for at, kind in enumerate(kinds))})"


class _Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.items = {
            name: self.random.choice(["", "", "l", "s"]) + "p" * self.random.choice([1, 2, 2, 2, 3, 4])
            for name in ["a", "b", "c"][: self.random.randint(1, 3)]
        }

    def offset(self, name):
        return name + self.random.choice(["", "", "", "", "", " + 1", " - 1", " + 2"])

    def atom(self, name, bound):
        """Its positions tend to go on from the last that is bound, as a chart parser's do."""
        arguments = []
        for kind in (self.items | INPUTS)[name]:
            known = bound[kind]
            if kind == "s":
                arguments.append(self.random.choice(["x", "x", "y", "_"]))
            elif self.random.random() < 0.05:
                arguments.append(self.random.choice(["0", "1", "_"]))
            elif known and (len(known) > 3 or self.random.random() < (0.7 if not arguments else 0.3)):
                arguments.append(self.offset(self.random.choice([known[-1], *known])))
            else:
                known.append(f"{'I' if kind == 'p' else 'Q'}{len(known)}")
                arguments.append(known[-1])
        return f"{name}({', '.join(arguments)})"

    def rule(self, number, head, sources, lower):
        choice, bound = self.random.choice, {"p": [], "l": [], "s": []}
        above = [self.atom(name, bound) for name in sources]
        above.append(self.atom(choice(["unit", "tag", "arc"]), bound))
        if "l" in self.items[head] and not bound["l"]:
            above.append(self.atom("tag", bound))
        places, tests = bound["p"] or ["0"], ["length(N)"]
        if len(places) > 1 and self.random.random() < 0.6:
            one, other = self.random.sample(places, 2)
            tests.append(f"{one} {choice(['<', '<', '<=', '>', '!='])} {self.offset(other)}")
        if self.random.random() < 0.3:
            condition = self.atom(
                choice([*INPUTS, *self.items] if sources else list(INPUTS)),
                {k: list(v) for k, v in bound.items()},
            )
            tests.append(condition)
        if self.random.random() < 0.25:
            name = choice([*lower, *INPUTS] if sources else list(INPUTS))
            known = [choice([*bound[kind], *bound[kind], "_"]) for kind in (self.items | INPUTS)[name]]
            tests.append(f"not {name}({', '.join(known)})")
        arguments = []
        for kind in self.items[head]:
            if kind == "p":
                place = self.offset(choice(places))
                if self.random.random() < 0.1:
                    place = f"{choice(['min', 'max'])}({place}, {choice(places)})"
                tests += [f"{place} >= -1, {place} <= N + 1"] * (not place.isalnum())
                arguments.append(place)
            else:
                arguments.append(choice(["x", "x", "y"] if kind == "s" else bound["l"] or ["0"]))
        if self.random.random() < 0.15:
            above.append("0.5")
        keyword = "rule" if sources else "axiom"
        return f"{keyword} r{number}: {', '.join(above)} --- if {', '.join(tests)} {head}({', '.join(arguments)})"

    def spec(self):
        names, choice = list(self.items), self.random.choice
        plans = [(names[0], [])] + [(name, [choice(names[:at])]) for at, name in enumerate(names) if at]
        plans += [
            (choice(names), self.random.choices(names, k=choice([1, 2]))) for _ in range(choice([1, 2, 3]))
        ]
        rules = [
            self.rule(at, head, sources, names[: names.index(head)])
            for at, (head, sources) in enumerate(plans)
        ]
        goal = ["_"] * len(self.items[names[-1]])
        goal[-1] = choice(["N", "N", "N - 1", "_"])
        lines = [_declaration("input", *one) for one in INPUTS.items()]
        lines += [_declaration("item", *one) for one in self.items.items()]
        return "\n".join([*lines, *rules, f"goal {names[-1]}({', '.join(goal)}) if length(N)"])


def random_spec(seed):
    """Its text. The checker may refuse it."""
    return _Writer(seed).spec()


def random_grammar_spec(seed):
    """CKY, whose grammar may have cycles and empty spans, with two more rules that join up to three spans or words."""
    draw, rules = random.Random(seed), []
    for number in range(2):
        cuts = "IJKL"[: draw.choice([2, 3, 3, 3, 4])]
        parts = [(draw.choice(["span", "span", "word"]), name) for name in "BCD"[: len(cuts) - 1]]
        above = [
            f"{kind}({name}, {start}, {end})"
            for (kind, name), start, end in zip(parts, cuts, cuts[1:], strict=False)
        ]
        labels, words = ([name for own, name in parts if own == kind] + ["_"] for kind in ("span", "word"))
        facts = [
            f"binary(A, {draw.choice(labels)}, {draw.choice(labels)})",
            f"unary(A, {draw.choice(labels)})",
            "lexical(A, W)",
        ]
        above.insert(draw.randrange(len(above) + 1), fact := draw.choice(facts))
        one, other = sorted(draw.sample(cuts, 2))
        tests = [
            f"{other} - {one} <= 2",
            f"{one} < {other}",
            f"max({one}, 1) <= min({other}, 3)",
            "not empty(A)",
            "start(A)",
        ]
        tests += [f"{words[0]} != W"] * 3 * (fact == "lexical(A, W)" and len(words) > 1)
        conditions = ", ".join(draw.sample(tests, draw.choice([0, 1, 1, 2])))
        keyword = "rule" if len(labels) > 1 else "axiom"
        rules.append(
            f"{keyword} extra{number}: {', '.join(above)}, 0.05 --- {'if ' * bool(conditions)}{conditions} "
            f"span(A, I, {cuts[-1]}) builds A"
        )
    return "\n".join(["include cky", *rules])


def seeds_of(case):
    """The seeds among which a case looks for a spec that suits it. The test fails if they run out."""
    yield from range(1000 * case, 1000 * (case + 1))
    raise AssertionError(f"none of the specs of case {case} suits the test")


def as_facts(scores):
    """One instance's array of scores, as rows."""
    return {tuple(row): math.exp(scores[tuple(row)]) for row in np.argwhere(scores > -np.inf).tolist()}


def random_scores(seed, lengths):
    """They are low, so that most cycles converge, and a tenth of the facts are absent."""
    generator, sizes = np.random.default_rng(seed), {"p": max(lengths) + 1, "l": 2}
    scores = {}
    for name, kinds in INPUTS.items():
        shape = (len(lengths), *map(sizes.get, kinds))
        scores[name] = np.where(generator.random(shape) < 0.1, -np.inf, -2.5 - generator.random(shape))
    return scores
