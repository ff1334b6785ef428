"""Which of a spec's values are nonterminals, and what a level of `coarse` makes of each."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from typing import Any

from deductive.basics.errors import DeductiveError, InputError, warn
from deductive.basics.terms import Helper, Term, Value
from deductive.language.sequences import columns_along
from deductive.language.syntax import Constant, parts
from deductive.runtime.search import Level
from deductive.runtime.session import Session


def symbols_in(value: Value) -> Iterator[Value]:
    if isinstance(value, tuple | Term):
        for member in value if isinstance(value, tuple) else value.arguments:
            yield from symbols_in(member)
    elif type(value) in (str, Helper):
        yield value


def mapped(value: Value, symbols: Mapping[Value, Value]) -> Value:
    """With each of the symbols in it replaced. A word is none, even if it is spelled as one."""
    if type(value) is tuple:
        return tuple(mapped(member, symbols) for member in value)
    if type(value) is Term:
        return Term(value.functor, *(mapped(member, symbols) for member in value.arguments))
    return symbols.get(value, value) if type(value) in (str, Helper) else value


class Nonterminals:
    """Those in a session's facts. A fact is taken for a rule whose left side is its first column that holds no words.

    `written` are the grammar's own. Any other helper was made by binarization, and goes where its one rule goes.
    """

    def __init__(self, session: Session, written: Collection[Value]) -> None:
        program, self._written = session.program, set(written)
        words = columns_along(program, ("word", 0)) if session.pool.words_are_atoms else set()
        self.within = cache(lambda code: tuple(symbols_in(session.pool.decode(code))))
        #: For each relation that has any, the columns that may hold nonterminals.
        self.columns = {
            name: places
            for name, relation in program.relations.items()
            if (
                places := [
                    at
                    for at, own in enumerate(relation.columns)
                    if own.type not in ("position", "int") and (name, at) not in words
                ]
            )
        }
        codes = (
            row[at]
            for name, rows in session.facts.items()
            for at in self.columns.get(name, ())
            for row, _ in rows
        )
        self.every = dict.fromkeys(symbol for code in dict.fromkeys(codes) for symbol in self.within(code))
        named = (
            part.value for goal in program.goals for part in parts(*goal.body) if isinstance(part, Constant)
        )
        stated = (session.pool.decode(code) for (code,), _ in session.facts.get("start", ()))
        self.starts = [symbol for symbol in dict.fromkeys([*stated, *named]) if symbol in self.every]
        made = {
            session.pool.encode(own): own
            for own in self.every
            if type(own) is Helper and own not in self._written
        }
        self._rules = defaultdict[Value, list[tuple[Value, ...]]](list)
        for name, rows in session.facts.items():
            for row, _ in rows if made and len(self.columns.get(name, ())) > 1 else ():
                if row[0] in made:
                    self._rules[made[row[0]]].append((name, *map(session.pool.decode_key, row[1:])))

    def coarser(self, level: Level) -> dict[Value, Value]:
        if not self.every:
            raise InputError(
                "`coarse` needs nonterminals to merge, and the facts that this spec reads have none"
            )
        symbols: dict[Value, Value] = {}
        groups: dict[Value, Helper] = {}

        def find(symbol: Value) -> None:
            symbols[symbol] = symbol
            if type(symbol) is str or symbol in self._written:
                symbols[symbol] = _image(level, symbol)
            elif len(rules := self._rules.get(symbol, [])) == 1:
                name, *children = rules[0]
                for child in (child for child in symbols_in(tuple(children)) if child not in symbols):
                    find(child)
                key = (
                    name,
                    *(
                        Term("word", str(own)) if type(own) not in (str, Helper) else symbols[own]
                        for own in children
                    ),
                )
                symbols[symbol] = groups.setdefault(key, Helper(f"#{len(groups)}"))

        for symbol in self.every:
            if symbol not in symbols:
                find(symbol)
        if isinstance(level, re.Pattern) and not any(level.search(str(symbol)) for symbol in self.every):
            warn(
                f"the pattern `{level.pattern}` of `coarse` matches no nonterminal, so that level is no coarser"
            )
        merged: dict[Value, Value] = {}
        for start in self.starts:
            if (other := merged.setdefault(symbols[start], start)) != start:
                message = (
                    f"`coarse` merges the two start symbols `{other}` and `{start}` into `{symbols[start]}`"
                )
                raise InputError(message, hint="Keep them apart, or name one of them as the start.")
        return symbols


def _image(level: Level, symbol: Any) -> Value:
    name, is_helper = str(symbol), type(symbol) is Helper
    if isinstance(level, Mapping):
        try:
            image = level[symbol if symbol in level else name]
        except KeyError:
            if is_helper:
                return symbol  # type: ignore[no-any-return]
            raise InputError(f"the mapping given as `coarse` lacks the nonterminal `{name}`") from None
    elif isinstance(level, re.Pattern):
        image = level.sub("", name)
    else:
        try:
            image = level(name)  # type: ignore[operator]
        except DeductiveError:
            raise
        except Exception as error:
            raise InputError(
                f"the function given as `coarse` raised {type(error).__name__} for `{name}`: {error}"
            ) from error
    if image is None or image == "":
        raise InputError(f"`coarse` leaves no name for the nonterminal `{name}`")
    return Helper(str(image)) if is_helper else str(image)


def between(finer: Mapping[Value, Value], coarser: Mapping[Value, Value]) -> dict[Value, Value]:
    """From the symbols of one level to those of the next coarser."""
    first: dict[Value, Value] = {}
    for symbol, image in finer.items():
        if coarser[other := first.setdefault(image, symbol)] != coarser[symbol]:
            message = (
                f"a level of `coarse` merges `{other}` and `{symbol}`, and an earlier level keeps them apart"
            )
            raise InputError(message, hint="Give the coarsest level first.")
    return {image: coarser[symbol] for image, symbol in first.items()}
