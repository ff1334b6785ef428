"""Sets of atoms: `nom|acc`, `~3`, and the named types.

A set stands for one of its members, which is not yet known. So it is a node of a graph, as a variable is: when
unification narrows it, all the paths that share it see that. A set that is narrowed to one member becomes that atom.
"""

from collections.abc import Iterable

from attrs import frozen

from deductive.features.atoms import Atom


@frozen(cache_hash=True)
class AtomSet:
    """The `listed` atoms or, if it is `negated`, all the others. Those are endless, and include no sequence or term."""

    listed: frozenset[Atom]
    negated: bool = False

    @classmethod
    def of(cls, value: "Atom | AtomSet") -> "AtomSet":
        return value if isinstance(value, AtomSet) else cls(frozenset([value]))

    @classmethod
    def union(cls, sets: Iterable["AtomSet"]) -> "AtomSet":
        wanted: set[Atom] = set()
        lacking = EVERY_ATOM
        for part in sets:
            if part.negated:
                lacking &= ~part
            else:
                wanted |= part.listed
        return ~(lacking & cls(frozenset(wanted), negated=True))

    def __invert__(self) -> "AtomSet":
        return AtomSet(self.listed, not self.negated)

    def __and__(self, other: "AtomSet") -> "AtomSet":
        if self.negated and other.negated:
            return AtomSet(self.listed | other.listed, negated=True)
        finite, rest = (other, self) if self.negated else (self, other)
        return AtomSet(finite.listed - rest.listed if rest.negated else finite.listed & rest.listed)

    def __contains__(self, value: object) -> bool:
        return type(value) is str and (value in self.listed) != self.negated

    def __bool__(self) -> bool:
        return self.negated or bool(self.listed)

    def simplified(self) -> "Atom | AtomSet":
        """Its member, if it has only one."""
        return next(iter(self.listed)) if len(self.listed) == 1 and not self.negated else self

    def __str__(self) -> str:
        members = "|".join(sorted(self.listed))
        return members if not self.negated else f"~{members}" if len(self.listed) == 1 else f"~({members})"

    def __repr__(self) -> str:
        return f"<{self}>"


EVERY_ATOM = AtomSet(frozenset(), negated=True)
