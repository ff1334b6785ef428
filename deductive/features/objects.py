"""From Python's dictionaries and NLTK's structures to cells, and back to NLTK's."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from deductive.basics.errors import InputError
from deductive.features import logic
from deductive.features.atoms import CONCATENATION, LIST, SET, SLASH, TUPLE, UNION, atom, feature_name
from deductive.features.workspace import Cell, Compound, Ref

if TYPE_CHECKING:
    from deductive.features.builder import Builder

# NLTK's classes go by name, so that it need not be imported. They come first, being tuples and sets too.
_KINDS = {
    "FeatureValueConcat": CONCATENATION,
    "FeatureValueUnion": UNION,
    "tuple": TUPLE,
    "list": LIST,
    "set": SET,
    "frozenset": SET,
}


def build(builder: "Builder", root: Any) -> Ref:
    """An object that occurs twice is one shared value."""
    workspace = builder.workspace
    made: dict[int, int] = {}
    agenda: list[Any] = []

    def ref(value: Any) -> Ref:
        if value is None or isinstance(value, str | int):
            return atom(value)
        if id(value) not in made:
            made[id(value)] = workspace.add()
            agenda.append(value)
        return made[id(value)]

    def cell(value: Any) -> Cell:
        classes = [kind.__name__ for kind in type(value).__mro__]
        if "FeatureStructure" in classes:
            return workspace.load(value._graph)
        if isinstance(value, Mapping):
            # NLTK's unification writes out that a category has no slash.
            features = ((feature_name(str(name)), part) for name, part in value.items())
            return {name: ref(part) for name, part in features if name != SLASH or part is not False}
        if "Variable" in classes:
            return builder.variable(value.name)
        if "Expression" in classes:
            formula, names = logic.from_expression(value)
            return Compound(formula, tuple(map(builder.variable, names))) if names else formula
        for name in classes:
            if name in _KINDS:
                return Compound(_KINDS[name], tuple(map(ref, value)))
        if "Unbound" in classes:
            hint = f'Write the structure as text, as in FeatureStructure("[f={str(value)[:40]}]").'
            raise InputError("a dict cannot hold a variable or a set of atoms", hint=hint)
        hint = "A value is a string, an integer, a boolean, None, or a dict, tuple, list or set of values."
        raise InputError(f"a {classes[0]} cannot be the value of a feature", hint=hint)

    first = ref(root)
    for value in agenda:
        workspace.cells[made[id(value)]] = cell(value)
    return first


def to_nltk(text: str, drt: bool, category: bool) -> Any:
    """A structure's text as NLTK's `FeatStruct`, or as its `FeatStructNonterminal`."""
    try:
        from nltk import featstruct, grammar
    except ImportError:
        raise InputError("NLTK is not installed", hint="Install it with `pip install nltk`.") from None
    kind = grammar.FeatStructNonterminal if category else featstruct.FeatStruct
    reader = featstruct.FeatStructReader(fdict_class=kind, logic_parser=logic.logic_parser(drt))
    try:
        return reader.fromstring(text)
    except ValueError:
        raise InputError(f"NLTK's notation cannot say {text}") from None
