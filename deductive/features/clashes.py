"""Why two structures do not unify."""

from collections.abc import Sequence
from typing import NamedTuple

from deductive.features.atoms import SLASH, TUPLE
from deductive.features.spelling import Speller
from deductive.features.workspace import Compound, Ref, Workspace


class Clash(NamedTuple):
    """Where two structures do not unify, and the value of each there, as written in a grammar."""

    path: tuple[str, ...]
    first: str
    second: str

    def __str__(self) -> str:
        reason = f"<{' '.join(self.path)}> cannot be both {self.first} and {self.second}"
        return ". ".join([reason, *clash_advice(self.first, self.second)])


def clash_advice(*values: str) -> list[str]:
    """Textbooks write `[]` for any value at all. Here, as in NLTK, it is a bundle."""
    advice = (
        "`[]` is a bundle with no features, which no atom can be. The textbook's empty value is written `?x`."
    )
    return [advice] * ("[]" in values and not any(value.endswith("]") for value in values if value != "[]"))


def clash_in(workspace: Workspace) -> Clash | None:
    """Why the last unification in a workspace failed."""
    if workspace.failure is None:
        return None
    path, pair = [], workspace.failure
    while pair[3]:
        path.append(pair[2])
        pair = pair[3]
    sides: Sequence[Ref] = workspace.failure[:2]
    bundles = [cell for _, cell in map(workspace.follow, sides) if type(cell) is dict]
    if len(bundles) == len(sides):
        # Two bundles clash only in that one has a slash.
        sides, path = [bundle.get(SLASH, "absent") for bundle in bundles], [SLASH, *path]
    graph = workspace.freeze(Compound(TUPLE, tuple(sides)))
    first, second = (Speller(graph).spell(side, category=False) for side in graph[0][1])
    return Clash(tuple(reversed(path)), first, second)
