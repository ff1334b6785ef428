"""Application, composition and type raising, on single categories."""

from collections.abc import Iterator

from deductive.basics.errors import LimitError
from deductive.grammars.ccg.categories import (
    ANY_MARKS,
    BACKWARD,
    FORWARD,
    MOST_PARTS,
    NO_COMPOSITION,
    NO_CROSSING,
    Category,
    Functor,
    Primitive,
    Variable,
    has_variable,
    parts,
)


class _Match:
    """What the variables stand for, once a functor has been given its argument."""

    def __init__(self) -> None:
        self._values: dict[Variable, Category] = {}
        self._marks = ANY_MARKS

    def fits(self, wanted: Category, given: Category) -> bool:
        """A primitive that is given may have more features than are wanted."""
        if self._values:
            wanted, given = self._value(wanted), self._value(given)
        if isinstance(wanted, Variable):
            return self._bind(wanted, given)
        if isinstance(given, Variable):
            return self._bind(given, wanted)
        if isinstance(wanted, Primitive):
            return (
                isinstance(given, Primitive)
                and wanted.name == given.name
                and wanted.features <= given.features
            )
        return (
            isinstance(given, Functor)
            and wanted.slash == given.slash
            and self.fits(wanted.result, given.result)
            and self._marks_fit(wanted.marks, given.marks)
            and self.fits(wanted.argument, given.argument)
        )

    def _value(self, category: Category) -> Category:
        while isinstance(category, Variable) and category in self._values:
            category = self._values[category]
        return category

    def _bind(self, variable: Variable, value: Category) -> bool:
        if value == variable:
            return True
        if variable in parts(self.filled(value)):
            return False
        self._values[variable] = value
        return True

    def _marks_fit(self, *marks: str) -> bool:
        known = {*marks, self._marks} - {ANY_MARKS}
        if ANY_MARKS not in marks or len(known) > 1:
            return marks[0] == marks[1]
        self._marks = next(iter(known), ANY_MARKS)
        return True

    def filled(self, category: Category) -> Category:
        if self._marks == ANY_MARKS and not (self._values and has_variable(category)):
            return category
        category = self._value(category)
        if not isinstance(category, Functor):
            return category
        marks = self._marks if category.marks == ANY_MARKS else category.marks
        return _bounded(
            Functor(self.filled(category.result), category.slash, marks, self.filled(category.argument))
        )


def _bounded(category: Functor) -> Functor:
    if len(parts(category)) > MOST_PARTS:
        hint = "A category with `var` doubles each time that it takes one like itself, as in a row of conjunctions."
        raise LimitError(f"a derived category has more than {MOST_PARTS} primitives and variables", hint=hint)
    return category


def _apart(category: Category) -> Category:
    """With variables that no category from a lexicon has."""
    if not has_variable(category):
        return category
    if isinstance(category, Functor):
        return Functor(_apart(category.result), category.slash, category.marks, _apart(category.argument))
    return Variable(category.name + "'")


def fits(wanted: Category, given: Category) -> bool:
    return _Match().fits(wanted, _apart(given))


def may_compose(slashes: str) -> bool:
    """Whether their marks allow it, given both slashes with their marks, as in `/.\\`."""
    crosses = FORWARD in slashes and BACKWARD in slashes
    return not (NO_COMPOSITION in slashes or (crosses and NO_CROSSING in slashes))


def _apply(functor: Functor, argument: Category) -> Category | None:
    """`X/Y  Y  ⇒  X`, and the same for the other slash."""
    match = _Match()
    return match.filled(functor.result) if match.fits(functor.argument, _apart(argument)) else None


def _compose(primary: Functor, secondary: Functor) -> Category | None:
    """`X/Y  Y/Z  ⇒  X/Z`, for any two slashes. The result has the secondary's."""
    if not may_compose(primary.slash + primary.marks + secondary.slash + secondary.marks):
        return None
    match = _Match()
    if not match.fits(primary.argument, _apart(secondary.result)):
        return None
    result, argument = match.filled(primary.result), match.filled(_apart(secondary.argument))
    return _bounded(secondary._replace(result=result, argument=argument))


def combinations(primary: Category, secondary: Category) -> Iterator[tuple[str, Category]]:
    """Each result of a functor with its neighbour on the side that it faces, and the rule's sign as papers write it."""
    if not isinstance(primary, Functor):
        return
    sign = ">" if primary.slash == FORWARD else "<"
    if result := _apply(primary, secondary):
        yield sign, result
    if isinstance(secondary, Functor) and (result := _compose(primary, secondary)):
        yield sign + ("B" if secondary.slash == primary.slash else "Bx"), result


def raised_beside(result: Category) -> Functor | None:
    """What a primitive X is raised to beside a functor with this result: `T/(T\\X)` beside `(T\\X)/Z`.

    X is the last argument that the functor takes. Beside a functor with only one, it could only be applied again.
    """
    while isinstance(result, Functor) and isinstance(result.result, Functor):
        result = result.result
    if not (isinstance(result, Functor) and type(result.result) is type(result.argument) is Primitive):
        return None
    last = result._replace(marks=result.marks.strip(ANY_MARKS))
    return Functor(last.result, FORWARD if last.slash == BACKWARD else BACKWARD, last.marks, last)
