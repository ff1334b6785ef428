"""Types and templates: names for values. A type names a set of atoms, and a template any structure."""

from collections.abc import Mapping

from attrs import field, frozen

from deductive.features.atoms import Atom
from deductive.features.workspace import Graph


@frozen
class Definitions:
    """Both are keyed by the atom that spells the name. Node 0 of a graph holds the value, which may be an atom."""

    types: Mapping[Atom, Graph] = field(factory=dict)
    templates: Mapping[Atom, Graph] = field(factory=dict)


NO_DEFINITIONS = Definitions()
