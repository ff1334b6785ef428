"""The relations on categories that the specs read. They are the same for every lexicon.

A call from the rules costs as much as a hundred inferences, and its answer is remembered. So all but `combine` are
asked about the parts of categories. Those come from the lexicon, and are far fewer than what the rules make of them.
"""

from collections.abc import Callable

from deductive.basics.terms import UNWEIGHTED, Fact, Value
from deductive.grammars.ccg import combinators
from deductive.grammars.ccg.categories import (
    FORWARD,
    NO_COMPOSITION,
    NO_CROSSING,
    Category,
    Functor,
    Variable,
    has_variable,
)
from deductive.grammars.ccg.syntax import category_of
from deductive.grammars.ccg.terms import category_in, columns

#: As facts, these names are atoms even where the lexicon has words that are spelled like them.
TABLES: dict[str, list[Fact]] = {
    "origin": [((origin,), UNWEIGHTED) for origin in ("plain", "raised", "composed", "rigid")],
    "combinator": [
        ((sign + name, kind, direction), UNWEIGHTED)
        for name, kind in [("", "application"), ("B", "harmonic"), ("Bx", "crossed")]
        for sign, direction in [(">", "forward"), ("<", "backward")]
    ],
}


def category(spelling: str) -> list[Fact]:
    return [(columns(category_of(spelling)), UNWEIGHTED)]


def fits(wanted: Value, given: Value, origin: str) -> list[Fact]:
    """A raised category takes only the one that it was raised for. Another may want features that it has lost."""
    holds = (
        wanted == given if origin == "raised" else combinators.fits(category_in(wanted), category_in(given))
    )
    return [((), UNWEIGHTED)] * holds


def compose(primary: str, secondary: str) -> list[Fact]:
    """From two slashes with their marks to the origin of the result."""
    return [((_origin(primary, secondary),), UNWEIGHTED)] * combinators.may_compose(primary + secondary)


def _origin(primary: str, secondary: str) -> str:
    """What crossed composition makes looks back the way it came, and there the normal form has nothing to bar."""
    return "plain" if primary[0] != secondary[0] else "rigid" if NO_CROSSING in primary else "composed"


def invites(result: Value) -> list[Fact]:
    raised = combinators.raised_beside(category_in(result))
    return [(columns(raised), UNWEIGHTED)] if raised else []


def faces(slash: str) -> list[Fact]:
    return [(("forward" if slash[0] == FORWARD else "backward",), UNWEIGHTED)]


def meets(wanted: Value, neighbour: Value) -> list[Fact]:
    """It spares `combine` the many functors that have no use for the conjunction beside them."""
    whole = category_in(neighbour)
    given = (
        [whole, whole.result] if isinstance(whole, Functor) and NO_COMPOSITION not in whole.marks else [whole]
    )
    return [((), UNWEIGHTED)] * any(combinators.fits(category_in(wanted), part) for part in given)


def combine(functor: Value, neighbour: Value) -> list[Fact]:
    primary, secondary = category_in(functor), category_in(neighbour)
    return [
        (
            (rule, *columns(result), _origin_with_variables(primary, secondary) if "B" in rule else "plain"),
            UNWEIGHTED,
        )
        for rule, result in combinators.combinations(primary, secondary)
    ]


def _origin_with_variables(primary: Category, secondary: Category) -> str:
    """In `a (b c)`, `c` may bind a variable of `b` to other features than `a` does in `(a b) c`. Then both are kept."""
    assert isinstance(primary, Functor) and isinstance(secondary, Functor)
    is_shared = has_variable(secondary.result) and has_variable(secondary.argument)
    if is_shared and (has_variable(primary) or not isinstance(secondary.argument, Variable)):
        return "plain"
    return _origin(primary.slash + primary.marks, secondary.slash)


FUNCTIONS: dict[str, Callable[..., list[Fact]]] = {
    function.__name__: function for function in (category, fits, compose, invites, faces, meets, combine)
}
