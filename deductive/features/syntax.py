"""The notation of feature structures and path equations: from text to drafts."""

import ast
import re
import warnings
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeAlias

from lark import Lark, Token, Transformer, UnexpectedInput, UnexpectedToken, v_args

from deductive.basics.errors import InputError, Location
from deductive.features.atoms import (
    CONCATENATION,
    FEATURE,
    LIST,
    MAX_LENGTH,
    NAME,
    OPEN_LIST,
    SET,
    SLASH,
    TUPLE,
    UNION,
    WORD,
    Atom,
    atom,
)

#: From an offset in the text to its place in the file.
Locate: TypeAlias = Callable[[int], Location]

STRING = r"""'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*"|[‘’‚][^‘’\n]*[‘’]|[“”„][^“”\n]*[“”]"""
FORMULA = r"<(?:[^>\n]|(?<=[-=])>)*(?<![-=])>"
_STEP = r"[^\s<>⟨⟩()\\?@&|=,.!^-][^\s<>⟨⟩()\\?@&|=,.!^]*"

_NOTATION = rf"""
?category: structure | head -> bare | TAG category -> tagged
structure: head bundle [slash] | head slash -> slashed | bundle [slash] -> nameless
?head: WORD | VARIABLE
?slash: "/" category
bundle: "[" _commas{{feature}}? "]"
feature: FEATURE "=" (value | USE) | FEATURE pointer | FLAG -> flag | USE -> use
pointer: "->" TARGET

?value: structure | VARIABLE | FORMULA | STRING | WORD -> word | PLUS -> word | TAG value -> tagged
    | "[" _commas{{element}} "]" -> list | "(" parts ")" -> tuple | "{{" parts "}}" -> set
    | "[" element ("," element)* _REST value "]" -> open_list | atoms | "(" atoms ")" | "{{" atoms "}}"
atoms: _member ("|" _member)+ | NOT _member | NOT "(" _member ("|" _member)* ")"
_member: WORD | STRING | PLUS | USE
?element: value | pointer
parts: "/"? | element (("," | PLUS) element)* ("," | PLUS)?
_commas{{part}}: part ("," part)* ","?

equations: ("{{" | "[")? (equation ("," | ";")?)* ("}}" | "]")?
equation: (PATH | VARIABLE) ("=" (PATH | value | USE))+

type: WORD "=" (atoms | "(" atoms ")" | _member) -> definition
template: WORD "="? structure -> definition

FEATURE.4: /{FEATURE}(?=\s*(=|->))/
FLAG.3: /(\+|[-−–](?!\d+\b)){FEATURE}/
TAG.2: /\(\d+\)(?=\s*[\w?\['"({{~]|-\d)/
TARGET: /\(\d+\)/
PATH.2: /[<⟨〈]\s*{_STEP}(\s+{_STEP})*\s*[>⟩〉]/
STRING.2: /[uU]?[rR]?('{{3}}.*?'{{3}}|"{{3}}.*?"{{3}}|{STRING})/
FORMULA: /{FORMULA}/
VARIABLE: /\?\w+/
WORD: /{WORD}/
USE: /@{WORD}/
_REST.2: /\|(?=\s*[?\[])/
PLUS: "+"
NOT: "~"
%ignore /\s+|\\[^\S\n]*\n|(?<!\S)#.*/
"""
_NUMBER = re.compile(r"-?[0-9]{1,100}")
# Most categories have only flags, words, variables and bundles of those. This is one feature, or one bracket.
_COMMON = re.compile(r"((?:([+-]?)([A-Za-z]\w*)(?:=(\??\w*)(\[)?)?|\])(?:(?<=\[)|(?=\])|, *|\Z))", re.ASCII)
_DEFINITIONS = {"type": "%type oblique = acc|dat", "template": "%template sg3 [agr=[num=sg, per=3]]"}
_SIGNS = {"+": "True", "-": "False", "True": "True", "False": "False", "None": "None"}


class Draft(NamedTuple):
    """A bundle or sequence as written. `kind` is `None` for a bundle, whose parts are names and values.

    A template that a bundle uses is among its parts, with `None` for a name.
    """

    kind: str | None
    parts: list[Any]


class Choice(NamedTuple):
    """A set of atoms as written. A member may be the name of a type."""

    members: list[Token]
    negated: bool = False


class Tagged(NamedTuple):
    tag: Token
    value: Any


@v_args(inline=True)
class _Drafts(Transformer[Token, Any]):
    """Runs while lark parses, so that no tree is built. What needs a context is left as a token."""

    tagged = Tagged

    def structure(self, head: Token | None, features: list[Any], slash: Any) -> Draft:
        if head is not None:
            features.append((NAME, head if head.type == "VARIABLE" else atom(str(head))))
        return Draft(None, features if slash is None else [*features, (SLASH, slash)])

    def bare(self, head: Token) -> Draft:
        return self.structure(head, [], None)

    def slashed(self, head: Token, slash: Any) -> Draft:
        return self.structure(head, [], slash)

    def nameless(self, features: list[Any], slash: Any) -> Draft:
        return self.structure(None, features, slash)

    def flag(self, flag: Token) -> tuple[Token, Atom]:
        return flag.update(value=flag[1:]), "True" if flag[0] == "+" else "False"

    def pointer(self, target: Token) -> Token:
        return target

    def word(self, word: Token) -> Atom:
        return bare_atom(word)

    def use(self, template: Token) -> tuple[None, Token]:
        return None, template

    def atoms(self, *tokens: Token) -> Choice:
        negated = tokens[0].type == "NOT"
        return Choice([*tokens[negated:]], negated)

    def open_list(self, *parts: Any) -> Draft:
        return Draft(OPEN_LIST, [*parts])

    def _gather(self, *parts: Any) -> list[Any]:
        return [*parts]

    bundle = feature = parts = equation = equations = definition = _gather

    def _sequence(self, parts: list[Any], plain: str, joined: str) -> Draft:
        values = [part for part in parts if not (isinstance(part, Token) and part.type == "PLUS")]
        return Draft(plain if len(values) == len(parts) else joined, values)

    def set(self, parts: list[Any]) -> Draft:
        return self._sequence(parts, SET, UNION)

    def tuple(self, parts: list[Any]) -> Draft:
        return self._sequence(parts, TUPLE, CONCATENATION)

    def list(self, *parts: Any) -> Draft:
        return Draft(LIST, [*parts])


@lru_cache(maxsize=4096)
def bare_atom(word: str) -> Atom:
    return _SIGNS.get(word) or atom(int(word) if _NUMBER.fullmatch(word) else str(word))


@cache
def _parser(start: str) -> Lark:
    """One for each start, since most grammars need only that of categories."""
    return Lark(_NOTATION, parser="lalr", start=start, transformer=_Drafts())


def parse(text: str, start: str, locate: Locate) -> Any:
    """The draft of a `category`, each side of some `equations`, or a `type`'s or `template`'s name and value."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"this is longer than the limit of {MAX_LENGTH:,} characters", locate(0))
    if start == "category" and (draft := _common_category(text)):
        return draft
    try:
        return _parser(start).parse(text)
    except UnexpectedInput as error:
        at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        offset = len(text.rstrip()) if at_end else error.pos_in_stream or 0
        # Not the lexer's `allowed`, which has what may follow a value anywhere, also in an equation.
        expected = error.interactive_parser.accepts()  # type: ignore[no-untyped-call]
        before, rest = text[:offset].rstrip(), text[offset:].lstrip()
        message, hint = _complaint_of_sets(before, rest, start) or _complaint(rest, expected)
        raise InputError(message, locate(offset), hint) from None


def _common_category(text: str) -> Draft | None:
    """The draft that lark would make, several times as fast. `None` leaves any other text to lark, and every error."""
    name, bracket, rest = text.partition("[")
    pieces = _COMMON.findall(rest)
    if not (name.isascii() and name.isidentifier()) or "".join(piece[0] for piece in pieces) != rest:
        return None
    top = Draft(None, [])
    # The features of each bundle that is still open, and its name.
    opened: list[tuple[list[Any], str]] = [(top.parts, name)]
    for whole, sign, feature, value, opens in pieces if bracket else [("]", "", "", "", "")]:
        if not opened or (bool(sign) == ("=" in whole) and feature):
            return None
        features, name = opened[-1]
        if not feature:
            if len(dict(features)) < len(opened.pop()[0]):
                return None
            features += [(NAME, atom(name))] * bool(name)
        elif sign:
            features.append((feature, _SIGNS[sign]))
        elif opens and "?" not in value:
            features.append((feature, inner := Draft(None, [])))
            opened.append((inner.parts, value))
        elif value.strip("?") and not opens:
            features.append((feature, Token("VARIABLE", value) if value[0] == "?" else bare_atom(value)))
        else:
            return None
    return top if not opened and not text.rstrip().endswith(",") else None


def _complaint_of_sets(before: str, rest: str, start: str) -> tuple[str, str] | None:
    """For a slip in a set of atoms, in the rest of a list or in a definition, which is between these two texts."""
    if (re.search(r"~\s*\(?$", before) and rest[:1] == ")") or (
        start == "type" and before[-1:] == "=" and not rest
    ):
        return "this set has no member", "List its atoms, as in `nom|acc`."
    if start in _DEFINITIONS and not re.search(r"[\[|~]", before):
        return f"this is not the definition of a {start}", f"Write, for example, `{_DEFINITIONS[start]}`."
    if (rest[:1] == "|" and re.search(r"~\s*[^\s,=()]+$", before)) or (
        before[-1:] == "|" and rest[:1] == "~"
    ):
        return "a `~` and a `|` are in one set", "For any atom but several, write `~(1|2)`."
    if before[-1:] in ("|", "~") or rest[:1] == "|":
        hint = "A set is `nom|acc` or `~3`. For other values write a rule for each. A list's rest is `[np | ?rest]`."
        return f"expected {'atoms on both sides of `|`' if before[-1:] != '~' else 'an atom after `~`'}", hint
    if re.match(r"[∨;]|or\s", rest) and re.search(r"=\s*\(?\w+$", before) and start == "category":
        return (
            "this is not how a choice of atoms is written",
            "Write `case=nom|acc`. Features have commas between them.",
        )
    if re.match(r"[!¬^]|\w*\s*(?:≠|<>)", rest) or re.search(r"=\s*not$", before):
        return "this is not how a value is negated", "For any atom but 3, write `per=~3`."
    if rest[:1] == "@" or re.search(rf"@{WORD}$", before):
        return "a template cannot be used so", "Write `V[@sg3]`, `V[@sg3, +fin]` or `V[agr=@third]`."
    return None


def _complaint(rest: str, expected: set[str]) -> tuple[str, str | None]:
    found = re.match(r"[\w?]{1,40}|\S", rest)
    but = f", but found `{found[0]}`" if found else ", but the text ends"
    if "STRING" in expected and rest[:1] in ("<", "'", '"'):
        return f"this `{rest[0]}` is never closed", None
    if "TARGET" in expected:
        return f"expected a tag such as `(1)` after `->`{but}", None
    if "STRING" in expected:
        return f"expected a value{but}", "A value is a word, a number, 'text', ?x, [...], (...) or <term>."
    if "FEATURE" in expected:
        return (
            f"expected a feature with its value{but}",
            "Write `NUM=sg`, `+AUX`, `-AUX`, `AGR->(1)` or `@template`.",
        )
    if "PATH" in expected or "EQUAL" in expected:
        return f"this is not an equation{but}", "Write `<NP agr> = <VP agr>` or `<NP agr num> = sg`."
    for name, closing in (("RSQB", "]"), ("RPAR", ")"), ("RBRACE", "}")):
        if name in expected:
            hint = "Put commas between features, and quotes around a value with spaces or punctuation."
            return f"expected `,` or `{closing}`{but}", hint
    return f"this is not a feature structure{but}", "Write, for example, `NP[NUM=sg, +WH]` or `S/NP`."


def string(token: Token, locate: Locate) -> Atom:
    """Escapes are Python's, as in NLTK."""
    if not token[-1].isascii():
        return atom(token.lstrip("uUrR")[1:-1])
    try:
        with warnings.catch_warnings(action="ignore"):
            return atom(ast.literal_eval(token))
    except (SyntaxError, ValueError):
        raise InputError("this string has a wrong escape", locate(token.start_pos or 0)) from None
