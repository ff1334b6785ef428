"""The start symbols that a file names: after `%start`, or each on a line of its own above the rules."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from deductive.basics.errors import InputError, Location, suggestion
from deductive.basics.terms import UNSTATED
from deductive.grammars import checks
from deductive.grammars.formats.lexer import Lexer
from deductive.grammars.formats.lines import Line


class Start(NamedTuple):
    symbol: str
    weight: float
    location: Location
    stands_alone: bool

    def require(self, labels: Collection[str], name: str | None = None) -> None:
        """Refuse it if no rule has it, or its `name`."""
        name = self.symbol if name is None else name
        if self.stands_alone and name not in labels:
            hint = suggestion(name, labels) or "If this is a title or a comment, begin it with `#`."
            raise InputError("this line has no arrow, and names no symbol with a rule", self.location, hint)
        checks.require_symbol(name, labels, self.location)


def named_starts(lines: Iterable[Line], lexer: Lexer, kind: str) -> list[Start]:
    starts: list[Start] = []
    for line in lines:
        if line.name.lower() != "start":
            hint = "The only directive is `%start`. A comment begins with `#`."
            if kind == "feature":
                hint = "The directives are `%start`, `%type` and `%template`. A comment begins with `#`."
            if line.name == "root":
                hint = "`%root` belongs to a lexicalized grammar: name the file `.lpcfg`."
            raise InputError(f"`%{line.name}` is not a directive of a {kind} grammar", line.location, hint)
        tokens, alone = list(lexer.scan(line)), line.kind == "start"
        weight = tokens.pop()[0] if alone and tokens and isinstance(tokens[-1][0], float) else UNSTATED
        if not tokens or not all(isinstance(token, str) for token, _ in tokens):
            problem = "this line has no arrow, and `%start`" if alone else "`%start`"
            raise InputError(f"{problem} takes nonterminals, without quotes", line.at(0), "Write `%start S`.")
        named = [Start(token, weight, line.at(offset), alone) for token, offset in tokens]
        if alone and all(start.stands_alone for start in starts):
            starts += named
        elif starts and {start.symbol for start in starts} != {start.symbol for start in named}:
            message = f"line {starts[0].location.line} has already named another start symbol"
            raise InputError(message, line.location, "Keep one `%start`. It can name several symbols.")
        else:
            starts = named
    return starts
