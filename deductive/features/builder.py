"""From drafts to cells: variables and tags become sharing, and names become what they stand for."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lark import Token

from deductive.basics.errors import InputError, LimitError, Location, suggestion
from deductive.features import logic, syntax
from deductive.features.atom_sets import EVERY_ATOM, AtomSet
from deductive.features.atoms import MAX_DEPTH, MAX_LENGTH, NAME, SLASH, Atom, feature_name, plain, too_deep
from deductive.features.clashes import clash_in
from deductive.features.definitions import NO_DEFINITIONS, Definitions
from deductive.features.syntax import Choice, Draft, Locate, Tagged
from deductive.features.workspace import Cell, Compound, Graph, Ref, Workspace


class Builder:
    """A workspace, and the variables that all its structures share. A tag holds within one structure."""

    def __init__(self, drt: bool, definitions: Definitions = NO_DEFINITIONS) -> None:
        self.workspace = Workspace([])
        self.variables: dict[str, int] = {}
        self._drt, self._types, self._templates = drt, definitions.types, definitions.templates

    def variable(self, name: str) -> int:
        if name not in self.variables:
            self.variables[name] = self.workspace.add()
        return self.variables[name]

    def build(self, draft: Any, locate: Locate) -> int:
        cells, add = self.workspace.cells, self.workspace.add
        agenda = [(add(), draft)]
        tags: dict[str, int] = {}
        pointers: list[tuple[int, Token]] = []
        uses: list[tuple[int, Token]] = []
        types = self._types

        def ref(value: Any) -> Ref:
            if type(value) is str and value not in types:
                return value
            agenda.append((add(), value))
            return len(cells) - 1

        for at, value in agenda:
            if type(value) is str:
                cells[at] = self._named(value)
            elif isinstance(value, Choice):
                cells[at] = self._choice(value, locate)
            elif isinstance(value, Tagged):
                if str(value.tag) in tags:
                    hint = f"Write `->{value.tag}` to share the first value."
                    raise InputError(f"the tag {value.tag} is defined twice", _at(value.tag, locate), hint)
                cells[at], tags[str(value.tag)] = ref(value.value), at
            elif isinstance(value, Draft) and value.kind:
                cells[at] = Compound(value.kind, tuple(map(ref, value.parts)))
            elif isinstance(value, Draft):
                bundle: dict[str, Ref] = {}
                cells[at] = bundle
                for name, part in value.parts:
                    if name is None:
                        uses.append((at, part))
                    else:
                        is_name = name == NAME and type(part) is str
                        bundle[_feature(name, bundle, locate)] = part if is_name else ref(part)
            elif value.type == "TARGET":
                pointers.append((at, value))
            else:
                cells[at] = self._leaf(value, locate)
        for at, target in pointers:
            if str(target) not in tags:
                hint = f"Write {target} before a value in the same category. Categories share by variables."
                raise InputError(f"the tag {target} is never defined", _at(target, locate), hint)
            cells[at] = tags[str(target)]
        for at, use in uses:
            self._include(at, use, locate)
        return agenda[0][0]

    def _named(self, word: Atom) -> Ref:
        """A word without quotes: the type of that name, or else the atom."""
        return self._copy(self._types[word]) if word in self._types else word

    def _copy(self, definition: Graph) -> Ref:
        """Each use of a definition has sets and variables of its own."""
        value: Ref = self.workspace.cells[self.workspace.load(definition)].parts[0]
        return value

    def _choice(self, choice: Choice, locate: Locate) -> Cell:
        atoms = AtomSet.union(self._member(member, locate) for member in choice.members)
        if atoms == EVERY_ATOM:
            size, hint = ("no member", "Take an atom out") if choice.negated else ("every atom", "Write `?x`")
            message = f"this set has {size}"
            raise InputError(
                message, _at(choice.members[0], locate), f"{hint}: a negated type has all the others."
            )
        return (~atoms if choice.negated else atoms).simplified()

    def _member(self, token: Token, locate: Locate) -> AtomSet:
        is_word = token.type in ("WORD", "PLUS")
        _, value = self.workspace.follow(
            self._named(syntax.bare_atom(token)) if is_word else self._leaf(token, locate)
        )
        if type(value) is dict:
            hint = "A set holds atoms. For a choice of structures, write a rule for each."
            raise InputError(f"`{token[1:]}` is a template, and not a type", _at(token, locate), hint)
        return AtomSet.of(value)

    def _used(self, use: Token, locate: Locate) -> Ref:
        name = syntax.bare_atom(use[1:])
        if name not in self._templates and name not in self._types:
            known = [str(plain(defined)) for defined in (*self._templates, *self._types)]
            hint = f"Define it in the grammar, with `%template {use[1:]} [...]` or `%type {use[1:]} = a|b`."
            message = f"the template or type `{use[1:]}` is never defined"
            raise InputError(message, _at(use, locate), suggestion(use[1:], known) or hint)
        if len(self.workspace.cells) > MAX_LENGTH:
            message = f"the templates here make more than the limit of {MAX_LENGTH:,} values"
            raise InputError(message, _at(use, locate))
        return self._copy(self._templates[name]) if name in self._templates else self._named(name)

    def _include(self, at: int, use: Token, locate: Locate) -> None:
        """Unify a template into a bundle."""
        workspace = self.workspace
        sides = [workspace.follow(at), workspace.follow(self._used(use, locate))]
        if type(sides[1][1]) is not dict:
            hint = f"Give it to a feature, as in `case={use[1:]}`."
            raise InputError(f"`{use[1:]}` is a type, and not a template", _at(use, locate), hint)
        # To say nothing of a slash is here not to deny one.
        slash = next(({SLASH: bundle[SLASH]} for _, bundle in sides if SLASH in bundle), {})
        for ref, bundle in sides:
            workspace.cells[int(ref)] = slash | bundle
        with located(_at(use, locate)):
            workspace.unify(sides[0][0], sides[1][0])
            if clash := clash_in(workspace):
                hint = "A template is unified in, and nothing overrides it. Remove one of the two values."
                raise InputError(
                    f"the template `{use[1:]}` contradicts what is beside it: {clash}", hint=hint
                )

    def _leaf(self, token: Token, locate: Locate) -> Cell:
        if token.type == "VARIABLE":
            return self.variable(str(token))
        if token.type == "USE":
            return self._used(token, locate)
        if token.type == "STRING":
            return syntax.string(token, locate)
        with located(_at(token, locate)):
            formula, names = logic.read_formula(token[1:-1], self._drt)
        return Compound(formula, tuple(map(self.variable, names))) if names else formula

    def freeze(self, root: Cell, location: Location) -> Graph:
        with located(location):
            graph = self.workspace.freeze(root)
            if len(graph) > MAX_DEPTH and _depth(graph) > MAX_DEPTH + (type(root) is Compound):
                raise too_deep()
        return graph


def read_graph(text: str, definitions: Definitions = NO_DEFINITIONS) -> Graph:
    """The one structure that a text holds."""

    def locate(offset: int) -> Location:
        return locate_in(text, "<string>", offset)

    builder = Builder(logic.uses_drt(text), definitions)
    return builder.freeze(builder.build(syntax.parse(text, "category", locate), locate), locate(0))


def locate_in(text: str, path: str, offset: int) -> Location:
    begin = text.rfind("\n", 0, offset) + 1
    line = text[begin:].partition("\n")[0]
    return Location(path, text.count("\n", 0, begin) + 1, offset - begin + 1, line)


@contextmanager
def located(location: Location) -> Iterator[None]:
    """What is wrong with a value, or too big, is a fault of the text at this place."""
    try:
        yield
    except (InputError, LimitError) as error:
        raise InputError(error.message, error.location or location, error.hint) from None


def _at(name: str, locate: Locate) -> Location:
    return locate(getattr(name, "start_pos", 0))


def _feature(name: str, bundle: dict[str, Ref], locate: Locate) -> str:
    if name in bundle:
        raise InputError(f"the feature `{name}` is given twice", _at(name, locate), "Keep one of the two.")
    try:
        return feature_name(str(name))
    except InputError as error:
        raise InputError(error.message, _at(name, locate), error.hint) from None


def _depth(graph: Graph) -> int:
    depths = {0: 1}
    for number, (_, values) in enumerate(graph):
        for value in values:
            if isinstance(value, int):
                depths.setdefault(value, depths[number] + 1)
    return max(depth for number, depth in depths.items() if graph[number][0] is not None)
