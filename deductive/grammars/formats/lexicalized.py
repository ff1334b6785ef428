"""The reader of lexicalized rules.

S(saw) -> NP(man) *VP(saw)        S(saw) →2 NP(man) VP(saw)        S(saw) -> NP(man) VP(saw)
"""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from deductive.basics.errors import InputError, Location, suggestion
from deductive.basics.terms import UNSTATED
from deductive.grammars import checks
from deductive.grammars.formats import bare, lookalikes
from deductive.grammars.formats.lexer import Alternative, Lexer, Token, lex, second_arrow
from deductive.grammars.formats.lines import Layout, Line
from deductive.grammars.formats.quotes import JSON_STRING, QUOTED_LABEL, unquote
from deductive.grammars.formats.source import Source
from deductive.grammars.formats.statements import Statements
from deductive.grammars.formats.weights import read_weight
from deductive.grammars.lexicalized.pcfg import LexicalizedPCFG
from deductive.grammars.lexicalized.rule import Child, Constituent, Rule
from deductive.grammars.notation import ARROW, QUOTES

_EXAMPLE = "A rule is `S(saw) -> NP(man) *VP(saw) [1.0]`, or `NN(man) -> 'man' [1.0]`."
_CONSTITUENT = re.compile(
    rf"(?P<label>{QUOTED_LABEL.pattern}|[{QUOTES}]{{1,2}}|[^\s()|{QUOTES}][^\s()|]*+)"
    rf"\((?P<word>word{JSON_STRING}|[^\s()|]++|[()|])\)(?=[\s|\[]|\\?$)"
)
# A weight that stood before the rule has been moved behind its arrow.
_LEADING_WEIGHT = re.compile(r"(?:\[[^\s\]]++\] )?")
_BARE = re.compile(r"\S[^\s|\[]*+")
_STAR = re.compile(r"[*∗](?=[^\s|\[])")
_NUMBER = re.compile(r"(?:_\{?(\d{1,4})\}?|([₁-₉])|(\d{1,4}))\s+(?=([^|#]*))")


class _Head(NamedTuple):
    """Among the children: the `number` of the head child or, for a star, nothing."""

    number: int | None


class _ConstituentLexer(Lexer):
    def left_side(self, line: Line) -> Constituent:
        if match := _CONSTITUENT.fullmatch(line.name):
            if line.name[0] in "*∗":
                raise InputError("the left side has a star", line.location, "The star marks the head child.")
            return _constituent(match, line.location)
        hint = _EXAMPLE + ("" if "(" in line.name else " A grammar without heads is a `.pcfg` file.")
        raise InputError(f"`{line.name[:40]}` is not a label with its head word", line.location, hint)

    def token(self, line: Line, start: int) -> tuple[Token, int]:
        body = line.body
        is_first = line.kind == "rule" and _LEADING_WEIGHT.fullmatch(body, 0, start)
        if is_first and (numbered := _head_number(line, start)):
            return numbered
        constituent = _CONSTITUENT.match(body, start)
        if _STAR.match(body, start) and (not constituent or _CONSTITUENT.match(body, start + 1)):
            return _Head(None), start + 1
        if constituent:
            return _constituent(constituent, line.location), constituent.end()
        return super().token(line, start)

    def symbol(self, line: Line, start: int) -> tuple[Token, int]:
        found = _BARE.match(line.body, start)
        assert found
        if ARROW.fullmatch(text := found[0]):
            raise second_arrow(line.at(start))
        if text[0] == "[" or re.search(r".[()]|[()].", text) or text in ("*", "∗"):
            hint = f"{_EXAMPLE} Close each quote and bracket, and put the star just before the head child."
            message = f"`{text[:40]}` is not a word, a weight or a label with its head"
            raise InputError(message, line.at(start), hint)
        return text, found.end()


def _head_number(line: Line, start: int) -> tuple[_Head, int] | None:
    """The number after the arrow, unless it is a word: as in `CD(2) -> 2`, or `NP(dogs) -> 2 *N(dogs)`."""
    if not (found := _NUMBER.match(line.body, start)):
        return None
    if found[3]:
        children = sum(1 for field in found[4].split() if _CONSTITUENT.match(field))
        touches = not line.location.text[: start - len(line.body)][-1:].isspace()
        is_starred = any(map(_STAR.match, found[4].split()))
        least = 1 if touches and not is_starred else 2
        if line.name.endswith(f"({found[3]})") or children < least or (is_starred and not touches):
            return None
    return _Head(int(unicodedata.normalize("NFKC", found[1] or found[2] or found[3]))), found.end()


def _constituent(match: re.Match[str], location: Location) -> Constituent:
    label, word = match["label"], match["word"]
    return Constituent(
        unquote(label, location) if QUOTED_LABEL.fullmatch(label) else label,
        unquote(word, location) if word.startswith('word"') and word.endswith('"', 5) else word,
    )


def read(sources: Sequence[Source], warn_of_sums: bool = True) -> LexicalizedPCFG:
    statements = Statements(sources, Layout(), _EXAMPLE)
    alternatives, lexer = lex(lambda quotes: _ConstituentLexer(frozenset(), quotes), statements.rules)
    alternatives = _interpreted(alternatives, lexer.met_quotes)
    statements.check_weights(alternatives)
    rules = list(map(_rule, alternatives))
    roots = [root for line in statements.headings for root in _roots(line, lexer)]
    weighted = any(weight is not None for _, _, weight, _ in [*roots, *alternatives])
    grammar = LexicalizedPCFG(rules, _weights_of(roots, rules) or {rules[0].lhs: UNSTATED}, weighted)
    productions = [rule.production() for rule in grammar.rules]
    checks.warn_of_undefined(productions)
    checks.warn_of_spaces(productions)
    if weighted and warn_of_sums:
        of_roots = [("%root", weight, roots[0][3]) for weight in grammar.roots.values() if roots]
        checks.warn_of_sums([*of_roots, *((rule.lhs, rule.weight, rule.location) for rule in grammar.rules)])
    return grammar


def _interpreted(alternatives: list[Alternative], quoted: bool) -> list[Alternative]:
    """As on a slide, a bare field is a weight at the end of a rule, or a word if nothing is quoted."""
    fields = bare.symbols_of(alternatives)
    alternatives = bare.with_weights(alternatives, fields, quoted)
    if quoted or not fields:
        return alternatives
    labels = {lhs.label for lhs, *_ in alternatives} - {lhs.word for lhs, *_ in alternatives}
    bare.require_words(alternatives, fields - labels, frozenset())
    alternatives = bare.with_words(alternatives, fields - labels)
    lookalikes.check_words(alternatives, labels, warn=False)
    return alternatives


def _rule(alternative: Alternative) -> Rule:
    lhs, rhs, weight, location = alternative
    children: list[Child] = []
    heads: list[int] = []
    for child in rhs:
        if isinstance(child, str):
            hint = f"Write a label with its head, `{child[:40]}(word)`, or a word in quotes."
            raise InputError(f"`{child[:40]}` has no head word", location, hint)
        if not isinstance(child, _Head):
            children.append(child)
        elif (head := len(children) if child.number is None else child.number - 1) not in heads:
            heads.append(head)
    if len(heads) > 1:
        hint = f"Put one `*`, before the child that `{lhs.word}` heads."
        raise InputError(f"a rule for `{lhs}` has {len(heads)} starred children", location, hint)
    if heads and heads[0] not in range(len(children)):
        raise InputError(f"a rule for `{lhs}` has no child number {heads[0] + 1} to be its head", location)
    if not heads and len(children) > 1:
        heads = [place for place, child in enumerate(children) if child.word == lhs.word]
        if len(heads) != 1:
            message = f"a rule for `{lhs}` has {len(heads) or 'no'} children with the word `{lhs.word}`"
            raise InputError(message, location, "Put `*` before the head, which has the left side's word.")
    weight = UNSTATED if weight is None else weight
    return Rule(lhs, tuple(children), heads[0] if heads else 0, weight, location)


def _roots(line: Line, lexer: Lexer) -> list[Alternative]:
    """Each as a left side with no children."""
    hint = "Write `%root S(saw) [1.0]` for each root."
    if line.kind == "directive" and line.name.lower() != "root":
        raise InputError(f"`%{line.name}` is not a directive of a lexicalized grammar", line.location, hint)
    roots: list[Alternative] = []
    for _, rhs, weight, _ in lexer.alternatives([line]):
        if weight is None and len(rhs) == 2 and isinstance(last := rhs[1], str):
            rhs, weight = rhs[:1], read_weight(last, line.at(line.body.rfind(last)))
        if [type(child) for child in rhs] != [Constituent]:
            problem = "this line has no arrow, and a root" if line.kind == "start" else "`%root`"
            raise InputError(f"{problem} takes a label with its head word, and a weight", line.at(0), hint)
        roots.append((rhs[0], (), weight, line.location))
    return roots


def _weights_of(written: Sequence[Alternative], rules: Sequence[Rule]) -> dict[Constituent, float]:
    defined = {rule.lhs for rule in rules}
    roots: dict[Constituent, tuple[float, Location]] = {}
    for root, _, given, location in written:
        weight = UNSTATED if given is None else given
        if root not in defined:
            hint = suggestion(str(root), map(str, defined))
            raise InputError(f"the root `{root}` has no rule", location, hint)
        if (first := roots.setdefault(root, (weight, location)))[0] != weight:
            raise checks.conflict(f"%root {root}", *first, weight, location)
    return {root: weight for root, (weight, _) in roots.items()}
