"""Categories as the rules see them. `(S\\NP[sg])/NP` is `f(f('S', '\\', 'NP[sg]'), '/', 'NP')`."""

from functools import lru_cache

from deductive.basics.errors import InputError
from deductive.basics.terms import Term, Value, show
from deductive.grammars.ccg.categories import (
    ANY_MARKS,
    BACKWARD,
    FORWARD,
    Category,
    Functor,
    Variable,
    has_variable,
    spelled,
)
from deductive.grammars.ccg.syntax import category_of
from deductive.trees.brackets import label_text

_SHAPES = {FORWARD: "fw", BACKWARD: "bw"}


def columns(category: Category) -> tuple[Value, Value]:
    """Its term, and its shape: the same without features and marks or, if it has a variable, the empty list."""
    # Its spelling numbers the variables.
    return _columns(category_of(spelled(category)) if has_variable(category) else category)


@lru_cache(maxsize=1 << 14)
def _columns(part: Category) -> tuple[Value, Value]:
    if isinstance(part, Variable):
        return part.name, ()
    if not isinstance(part, Functor):
        return spelled(part), part.name
    (result, outer), (argument, inner) = _columns(part.result), _columns(part.argument)
    shape = Term(_SHAPES[part.slash], outer, inner) if outer and inner and part.marks != ANY_MARKS else ()
    return Term("f", result, part.slash + part.marks, argument), shape


@lru_cache(maxsize=1 << 14)
def category_in(term: Value) -> Category:
    match term:
        case str():
            return category_of(term)
        case Term("f", (result, str(slash), argument)) if slash[:1] in _SHAPES:
            return Functor(category_in(result), slash[0], slash[1:], category_in(argument))
    hint = "A primitive is an atom, such as 'NP', and a functor is a term such as f('S', '/', 'NP')."
    raise InputError(f"a rule has made `{show(term)[:80]}`, which is not a category", hint=hint)


@lru_cache(maxsize=1 << 12)
def spelling_of(label: Value) -> str:
    """Of what a rule builds. One that a user adds may build other things than categories."""
    try:
        return label if isinstance(label, str) else spelled(category_in(label))
    except InputError:
        return label_text(label)
