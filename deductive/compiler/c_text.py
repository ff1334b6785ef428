"""What every printer needs to write C, and what is left there of a user's names."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

Lines: TypeAlias = Iterable[str]


def identifier(name: str) -> str:
    """Of a name in the spec, only its letters and digits get into the C."""
    return re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:60]


def block(opening: str, body: Lines) -> Iterator[str]:
    yield f"{opening} {{".lstrip()
    yield from ("    " + line for line in body)
    yield "}"


def comment(rules: Sequence[str]) -> list[str]:
    """A line that names them, if there are any."""
    return [f"/* {', '.join(map(identifier, rules))} */"] * bool(rules)
