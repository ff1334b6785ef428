"""Every derivation of a sentence with its meaning, for lexicons with no features and no variables.

A category is a name, or (result, slash, argument), where the slash is followed by its marks. A meaning is a Python
function or a tuple, so that Python itself does the reductions.
"""

import itertools
from functools import cache


def spelling(category):
    if isinstance(category, str):
        return category
    result, argument = (part if isinstance(part, str) else f"({spelling(part)})" for part in category[::2])
    return result + category[1] + argument


def _constant(term, category):
    """What a term that cannot be reduced means, at this category."""
    if isinstance(category, str):
        return term
    return lambda given: _constant((term, _Later(given, category[2])), category[0])


class _Later:
    def __init__(self, meaning, category):
        self.meaning, self.category = meaning, category


def normal_form(meaning, category, depth=0):
    """Equal for two meanings just if they are the same term of the lambda calculus."""
    if isinstance(meaning, _Later):
        return normal_form(meaning.meaning, meaning.category, depth)
    if not isinstance(category, str):
        return "λ", normal_form(meaning(_constant(depth, category[2])), category[0], depth + 1)
    return tuple(normal_form(part, "", depth) for part in meaning) if isinstance(meaning, tuple) else meaning


def _combined(functor, other, slash):
    """(category, meaning) for each way in which the functor takes its neighbour on that side."""
    (first, f), (second, g) = functor, other
    if isinstance(first, str) or first[1][0] != slash:
        return
    if first[2] == second:
        yield first[0], f(g)
    if not isinstance(second, str) and first[2] == second[0]:
        marks = first[1] + second[1]
        if "," not in marks and ("." not in marks or second[1][0] == slash):
            yield (first[0], *second[1:]), lambda x: f(g(x))


def _last_arguments(category, slash):
    if not isinstance(category, str) and not isinstance(last := category[0], str):
        while not isinstance(last[0], str):
            last = last[0]
        if last[1][0] == slash and isinstance(last[2], str):
            yield last


def derivations(entries, words, raising):
    """(tree, weight, reading) for each derivation of an S. `entries` maps a word to its categories' weights."""
    size, invited = len(words), set()

    def phrases():
        @cache
        def over(start, end):
            found = []
            if end == start + 1:
                for category, weight in entries[words[start]].items():
                    meaning = _constant(f"{start} {spelling(category)}", category)
                    found.append((category, meaning, weight, (spelling(category), words[start])))
            for middle in range(start + 1, end):
                for left, right in itertools.product(over(start, middle), over(middle, end)):
                    for made, meaning in (
                        *_combined(left[:2], right[:2], "/"),
                        *_combined(right[:2], left[:2], "\\"),
                    ):
                        found.append((made, meaning, left[2] * right[2], (spelling(made), left[3], right[3])))
            for (category, meaning, weight, tree), (last, place) in itertools.product(found[:], invited):
                if last[2] == category and place == (end if last[1][0] == "\\" else start):
                    raised = last[0], ("/" if last[1][0] == "\\" else "\\") + last[1][1:], last
                    found.append((raised, lambda f, x=meaning: f(x), weight, (spelling(raised), tree)))
            return found

        return {span: over(*span) for span in itertools.combinations(range(size + 1), 2)}

    while True:
        chart, before = phrases(), len(invited)
        for (start, end), found in chart.items() if raising else ():
            for category in {phrase[0] for phrase in found}:
                invited.update((last, start) for last in _last_arguments(category, "\\"))
                invited.update((last, end) for last in _last_arguments(category, "/"))
        if len(invited) == before:
            roots = (phrase for phrase in chart[0, size] if phrase[0] == "S")
            return [(tree, weight, normal_form(meaning, "S")) for _, meaning, weight, tree in roots]


def random_problem(random, marks=("",), longest=6):
    """A lexicon and a sentence, most often one that it derives, with functors that invite composition."""

    def slash(direction):
        return direction + random.choice(marks)

    def small():
        return (
            random.choice("SAB")
            if random.random() < 0.75
            else (random.choice("SA"), slash(random.choice("/\\")), "A")
        )

    def categories(category, size):
        if size == 1:
            return [category]
        cut, middle, direction = random.randrange(1, size), small(), random.choice("/\\")
        functor, other = (category, slash(direction), middle), middle
        if not isinstance(category, str) and random.random() < 0.6:
            functor, other = (category[0], slash(direction), middle), (middle, *category[1:])
        left, right = (functor, other) if direction == "/" else (other, functor)
        return categories(left, cut) + categories(right, size - cut)

    own = categories("S", random.randint(2, longest))
    entries = {
        f"w{index}": {
            category: random.randint(1, 9) / 10
            for category in [first, *random.sample(own, random.randint(0, 2))]
        }
        for index, first in enumerate(own)
    }
    return entries, list(entries)


def lexicon_text(entries, weighted=True):
    lines = [
        f"{word} => {spelling(category)}" + f" [{weight}]" * weighted
        for word, weights in entries.items()
        for category, weight in weights.items()
    ]
    return "\n".join([":- S, A, B", *lines])


def nested(tree):
    """A parse as nested tuples."""
    return tree if isinstance(tree, str) else (tree.label, *map(nested, tree.children))
