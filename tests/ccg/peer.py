"""NLTK's CCG parser, as it is or with its slips mended."""

import itertools
from contextlib import contextmanager
from unittest import mock

from nltk.ccg import api, chart, combinator, lexicon

APPLICATION = chart.ApplicationRuleSet
#: Each of these two composes across slashes as well. NLTK's third rule derives the backward crossings once more.
COMPOSITION = [
    chart.BinaryCombinatorRule(combinator.ForwardComposition),
    chart.BinaryCombinatorRule(combinator.BackwardComposition),
]
RAISING = chart.TypeRaiseRuleSet
ALL_BUT_SUBSTITUTION = APPLICATION + chart.CompositionRuleSet + RAISING


@contextmanager
def telling_slashes_apart():
    """NLTK 3.10 takes `S\\NP` where `S/NP` is wanted, and raises a category towards the wrong side too."""
    can_unify = api.Direction.can_unify

    def raising(self, left, right):
        is_forward = self is combinator.ForwardT
        results = self._combinator.combine(*((left, right) if is_forward else (right, left)))
        return (result for result in results if result.dir().is_forward() == is_forward)

    with (
        mock.patch.object(
            api.Direction, "can_unify", lambda a, b: can_unify(a, b) if a.dir() == b.dir() else None
        ),
        mock.patch.object(combinator.ForwardT, "combine", raising.__get__(combinator.ForwardT)),
        mock.patch.object(combinator.BackwardT, "combine", raising.__get__(combinator.BackwardT)),
    ):
        yield


def parser(text, rules):
    return chart.CCGChartParser(lexicon.fromstring(text), rules, max_time=None)


def filled_chart(parser, words):
    """Without the trees, which NLTK would list all at once."""
    with mock.patch.object(chart.CCGChart, "parses", lambda self, start: self):
        return parser.parse(words)


def spelling(category):
    """As papers print it, written here apart from the product's own printer."""
    if category.is_var():
        return "var"
    if category.is_primitive():
        return category.categ() + (f"[{','.join(sorted(category.restrs()))}]" if category.restrs() else "")
    result, argument = (
        f"({spelling(p)})" if p.is_function() else spelling(p) for p in (category.res(), category.arg())
    )
    return f"{result}{category.dir()}{argument}"


def closed_chart(parser, words):
    """NLTK raises a category only after some of the spans that could use it. Here its rules go on until they end."""
    edges = filled_chart(parser, words)
    while [
        edge
        for left, right in itertools.product(edges.edges(), repeat=2)
        for rule in parser._rules
        for edge in rule.apply(edges, parser.lexicon(), left, right)
    ]:
        pass
    return edges


def derivations(parser, words, chart=filled_chart):
    """Each as nested tuples of a category and its children."""

    def nested(tree):
        token, rule = tree.label()
        return spelling(token.categ()), *(tree.leaves() if rule == "Leaf" else map(nested, tree))

    return list(map(nested, chart(parser, words).parses(parser.lexicon().start())))
