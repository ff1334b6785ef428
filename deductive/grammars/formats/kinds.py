"""Which kind of grammar some files hold: their suffix says it, or else their rules do."""

import re
from collections.abc import Sequence

from deductive.basics.errors import InputError, suggestion
from deductive.basics.patterns import regex
from deductive.basics.text import PathLike, suffix
from deductive.grammars.formats import discodop
from deductive.grammars.formats.quotes import QUOTED, QUOTED_LABEL
from deductive.grammars.formats.source import Source
from deductive.grammars.notation import ARROW

KINDS = {
    ".cfg": "plain",
    ".pcfg": "plain",
    ".fcfg": "feature",
    ".lpcfg": "lexicalized",
    ".ccg": "categorial",
    ".lcfrs": "discontinuous",
}

_NOT_SYMBOLS = regex(rf"{QUOTED_LABEL.pattern}|(?<![\w'])(?:{QUOTED.pattern})|(?<!\S)#.*")
_FEATURES = r"\[\s*+(?:[+-][^\W\d]|[^\s=\[\]]{1,100}+\s*+=)"
_CATEGORY = regex(rf"(?<![^\s|>→])(\w[\w'$-]*+)((?:\[[^\s\[\]]*+\]|{_FEATURES})[^\s|]*)?")
# A variable, a bracket that a space leaves open, or a path equation.
_SURE_SIGN = regex(
    r"\w\[\S{0,200}=\s*\?\w|\w\[\s*[^\s=\[\]]+\s*=[^\]\n]{0,200}?[^\S\n]|\w\[[+-]\w+,\s"
    r"|[<⟨]\w[^<>\n]{0,200}[>⟩]\s*=(?!=?>)\s*[<⟨\w+\[-]"
)
_GAP_RULE = regex(rf"^[^\S\n]*+\w++(?:\[\S*\])?/\?\w++\s*(?:{ARROW.pattern})", re.MULTILINE)
_DEFINITION = regex(
    r"^[^\S\n]*%[^\S\n]*(?:type[^\S\n]+\S+?\s*=(?!=?>)|template[^\S\n]+\w\S*?[\s=]*\w*\[)", re.MULTILINE
)
_PRIMITIVES = regex(r":-\s*+\w[\w\s,'-]*+")
_LCFRS = regex(r"(?:\s*+#.*+)*+\s*+%(?:model[ \t]+(?:latent[ \t]+)?)?lcfrs\b")
_HEADED = r"[^\s()*]+\([^\s()]+\)"
_HEADED_RULE = regex(rf"%root\b|\||(?:[\d.]\S*\s+)?{_HEADED}\s*(?:{ARROW.pattern})")
_HEAD_MARK = regex(rf"%root\s|.*(?:\s[*∗]|(?:{ARROW.pattern})_?[1-9₁-₉]\s+){_HEADED}")


def has_gaps(source: Source) -> bool:
    """Whether it is an LCFRS, by its first line or by disco-dop's yield functions."""
    return bool(_LCFRS.match(source.text)) or discodop.has_gaps(source)


def kind_named(format: str) -> str:
    """The kind of a format that a user named."""
    named = "." + format.lower().lstrip(".")
    if named not in KINDS:
        names = [known[1:] for known in KINDS]
        hint = suggestion(format, names) or f"The formats are {', '.join(names)}."
        raise InputError(f"`{format}` is not a grammar format", hint=hint)
    return KINDS[named]


def require_suffix(path: PathLike, kind: str) -> None:
    """Refuse a name under which a grammar could be read back as one of another kind."""
    if KINDS.get(given := suffix(path), kind) != kind:
        wanted = {kind: name for name, kind in KINDS.items()}[kind]
        message = f"this grammar could not be read back from a `{given}` file"
        raise InputError(message, hint=f"Name it `{wanted}`.")


def kind_of_rules(sources: Sequence[Source]) -> str:
    """For files whose suffix is a plain grammar's, or unknown."""
    sample = sources[0].sample
    if suffix(sources[0].path) == ".gbnf":
        return "plain"
    if sample and _PRIMITIVES.fullmatch(sample[0]):
        return "categorial"
    if all(map(_HEADED_RULE.match, sample)) and any(map(_HEAD_MARK.match, sample)):
        return "lexicalized"
    texts = [source.text for source in sources]
    if any("%" in text and _DEFINITION.search(text) for text in texts):
        return "feature"
    return "feature" if any(map(_may_have_features, texts)) and _has_features("\n".join(texts)) else "plain"


def _may_have_features(text: str) -> bool:
    # One character is found many times as fast as two.
    signs = [sign for sign in ("[+", "[-", "/?") if sign[0] in text and sign[1] in text]
    return ("=" in text and "=" in text.replace("::=", "")) or any(sign in text for sign in signs)


def _has_features(text: str) -> bool:
    """`NP[n=sg]` can be a label like any other. It has features if it is meant to match another spelling."""
    lines = [line for line in text.split("\n") if "=" in line or "[+" in line or "[-" in line or "/?" in line]
    marked = _NOT_SYMBOLS.sub(" ", "\n".join(lines))
    if _GAP_RULE.search(marked) or (_SURE_SIGN.search(marked) and ARROW.search(text)):
        return True
    names = {found[1] for found in _CATEGORY.finditer(marked) if re.match(_FEATURES, found[2] or "")}
    defined: list[tuple[str, str]] = []
    used: set[tuple[str, str]] = set()
    for line in _NOT_SYMBOLS.sub(" ", text).split("\n") if names else ():
        *left, right = ARROW.split(line, 1)
        defined += _CATEGORY.findall("".join(left))
        used.update(_CATEGORY.findall(right))
    unmatched = {name for name, _ in used - set(defined)} & {name for name, _ in defined}
    unmatched |= {name for name, _ in set(defined[1:]) - {*used, *defined[:1]}} & {name for name, _ in used}
    return not names.isdisjoint(unmatched)
