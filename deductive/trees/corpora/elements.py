"""XML a sentence at a time, with the place of each element. Expat reads it, in the encoding that it declares."""

from collections.abc import Container, Iterable, Iterator
from itertools import chain
from typing import NamedTuple
from xml.parsers import expat

from deductive.basics.errors import InputError, Location
from deductive.basics.text import clean


class Element(NamedTuple):
    name: str
    attributes: dict[str, str]
    children: "list[Element]"
    place: Location

    def named(self, name: str) -> "list[Element]":
        return [child for child in self.children if child.name == name]

    def value(self, *names: str) -> str:
        """That of the first of these attributes that it has."""
        for name in names:
            if value := self.attributes.get(name, "").strip():
                return clean(value)
        raise InputError(f"this `<{self.name}>` has no `{names[0]}`", self.place, "Add that attribute.")


def elements(chunks: Iterable[bytes | str], path: str, names: Container[str]) -> Iterator[Element]:
    """The outermost elements that have one of these names. Nothing else of the file is kept."""
    parser, path_down, whole = expat.ParserCreate(), list[Element](), list[Element]()

    def begin(name: str, attributes: dict[str, str]) -> None:
        place = Location(path, parser.CurrentLineNumber, parser.CurrentColumnNumber + 1)
        if name == "subcorpus" and "external" in attributes:
            message = "this subcorpus is in another file"
            raise InputError(message, place, "Name the files of the subcorpora in place of this one.")
        if path_down or name in names:
            path_down.append(Element(name, attributes, [], place))

    def end(name: str) -> None:
        if path_down:
            element = path_down.pop()
            (path_down[-1].children if path_down else whole).append(element)

    parser.StartElementHandler, parser.EndElementHandler = begin, end
    for chunk in chain(filter(None, chunks), [b""]):
        try:
            parser.Parse(chunk, not chunk)
        except expat.ExpatError as error:
            place = Location(path, error.lineno, error.offset + 1)
            hint = "Mend the file there, or its `encoding`. In a value, `&` is `&amp;` and `<` is `&lt;`."
            raise InputError(f"this is not XML: {expat.ErrorString(error.code)}", place, hint) from None
        except (LookupError, ValueError) as error:
            message = f"the file's encoding cannot be read: {error}"
            raise InputError(message, Location(path, 1), "Name it with --encoding.") from None
        yield from whole
        whole.clear()
