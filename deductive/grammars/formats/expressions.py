"""Right sides with operators, from tokens to regular expressions and on to ordinary rules."""

from collections import defaultdict
from collections.abc import Sequence, Set
from functools import cache
from typing import TYPE_CHECKING, Any

from deductive.basics.errors import InputError, Location, warn
from deductive.basics.patterns import regex
from deductive.grammars.formats.lexer import Operator
from deductive.grammars.production import Nonterminal, Production
from deductive.grammars.regular import Choice, Expression, Repeat, determinized

if TYPE_CHECKING:
    from lark import Lark

# Lark reads a right side as text, with an `s` for each symbol.
_NOTATION = r"""
sequence: (item | group)*
choice: sequence ("|" sequence)*
?item: SYMBOL -> symbol
    | "[" choice "]" -> optional | "{" choice "}" -> starred
    | operand "?" -> optional | operand "*" -> starred | operand "+" -> repeated
?operand: item | OPENING choice ")" -> grouped
group: OPENING choice ")"
SYMBOL: "s"
OPENING: "("
"""
_SYMBOL_IN_PARENTHESES = regex(r"\(s[*+]?\)(?![?*+])")


def expanded(productions: Sequence[Production]) -> tuple[list[Production], Set[Nonterminal]]:
    """Productions without operators, and the left sides whose rules were made anew."""
    texts = ["".join(s.mark if isinstance(s, Operator) else "s" for s in p.rhs) for p in productions]
    whole = " ".join(texts)
    # Linguists put what is optional in parentheses, and then have no use for `?` or `[ ]`.
    are_options = not {"?", "["} & set(whole) and (
        not {"*", "+", "{"} & set(whole) or _SYMBOL_IN_PARENTHESES.search(whole) is not None
    )
    reader = _Reader(are_options)
    regular = {p.lhs for p, text in zip(productions, texts, strict=True) if text.strip("s")}
    choices: dict[Nonterminal, list[tuple[Expression, Production]]] = defaultdict(list)
    for production, text in zip(productions, texts, strict=True):
        if production.lhs in regular:
            choices[production.lhs].append((reader.read(text, production.rhs), production))
    if reader.doubtful:
        warn(f"{reader.doubtful[0]}: these parentheses only group. For an option, write `?` after them.")
    made: list[Production] = []
    for production in productions:
        if production.lhs not in regular:
            made.append(production)
        elif production.lhs in choices:
            made += determinized(production.lhs, choices.pop(production.lhs))
    return made, regular | {production.lhs for production in made} - {
        production.lhs for production in productions
    }


class _Reader:
    """Its methods build the parts of `_NOTATION`. `doubtful` has the places of parentheses that may mean more."""

    def __init__(self, parentheses_are_options: bool) -> None:
        self._are_options = parentheses_are_options
        self._rhs: Sequence[Any] = ()
        self._has_options = False
        self._choices: list[Location] = []
        self._idle: list[Location] = []

    @property
    def doubtful(self) -> list[Location]:
        return self._choices if self._has_options else self._idle

    def read(self, text: str, rhs: Sequence[Any]) -> Expression:
        from lark import UnexpectedInput

        self._rhs = rhs
        try:
            tree = _parser().parse(text)
        except UnexpectedInput as error:
            raise _misplaced(text, rhs, error) from None
        built: dict[int, Any] = {}
        for node in tree.iter_subtrees():
            built[id(node)] = getattr(self, node.data)(
                *(built.get(id(child), child) for child in node.children)
            )
        expression: Expression = built[id(tree)]
        return expression

    def symbol(self, token: Any) -> Any:
        return self._rhs[token.start_pos]

    def sequence(self, *parts: Expression) -> Expression:
        return parts

    def choice(self, *options: Expression) -> Choice:
        return Choice(options)

    def optional(self, body: Expression) -> Choice:
        return Choice((body, ()))

    def repeated(self, body: Expression) -> Repeat:
        return Repeat(body)

    def starred(self, body: Expression) -> Choice:
        return self.optional(Repeat(body))

    def grouped(self, _: Any, body: Choice) -> Choice:
        return body

    def group(self, opening: Any, body: Choice) -> Choice:
        """Parentheses with no operator after them."""
        location = self._rhs[opening.start_pos].location
        if len(body.options) > 1:
            self._choices.append(location)
        elif self._are_options:
            self._has_options = True
            return self.optional(body)
        else:
            self._idle.append(location)
        return body


@cache
def _parser() -> "Lark":
    from lark import Lark

    return Lark(_NOTATION, parser="lalr", start="sequence")


def _misplaced(text: str, rhs: Sequence[Any], error: Any) -> InputError:
    hint = "If it is a word, put it in quotes."
    if getattr(error, "token", None) is None or error.token.type != "$END":
        mark, location = rhs[error.pos_in_stream]
        problem = "follows no symbol" if mark in "?*+" else "closes nothing"
        return InputError(f"this `{mark}` {problem}", location, hint)
    opened = []
    for place, mark in enumerate(text):
        if mark in "([{":
            opened.append(rhs[place])
        elif mark in ")]}":
            opened.pop()
    return InputError(f"this `{opened[-1].mark}` is never closed", opened[-1].location, hint)
