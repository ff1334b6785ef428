"""The ways to get a grammar: from files, from a string and from NLTK."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

from deductive.basics.arithmetic import standard_arithmetic
from deductive.basics.collector import collector_paused
from deductive.basics.errors import InputError
from deductive.basics.text import PathLike, clean, read_text, suffix
from deductive.grammars import checks
from deductive.grammars.formats import joining
from deductive.grammars.formats.discodop import fits as fits_discodop
from deductive.grammars.formats.kinds import KINDS, has_gaps, kind_named, kind_of_rules, require_suffix
from deductive.grammars.formats.source import Source
from deductive.grammars.grammar import Grammar

__all__ = ["from_nltk", "from_string", "load", "require_suffix"]


def load(
    path: PathLike, lexicon: PathLike | Iterable[PathLike] | None, normalize: bool, encoding: str | None
) -> Grammar:
    if isinstance(path, str) and ("\n" in path or " -> " in path) and not os.path.exists(path):
        raise InputError("this is a grammar's text, not a file's name", hint="Use `Grammar.from_string`.")
    paths = [os.fspath(each) for each in (path, *_listed(lexicon))]
    for place, each in enumerate(paths):
        if os.path.realpath(each) in map(os.path.realpath, paths[:place]):
            raise InputError(f"{each} is given twice", hint="Name each file of the grammar once.")
    kinds = [KINDS.get(suffix(each), "plain") for each in paths]
    kind = next((kind for kind in kinds if kind != "plain"), "plain")
    return _read([Source(read_text(each, encoding=encoding), each) for each in paths], kind, normalize)


def from_string(text: str, format: str, lexicon: str | Iterable[str] | None, normalize: bool) -> Grammar:
    lexicons = [Source(clean(each), "<lexicon>") for each in _listed(lexicon)]
    return _read([Source(clean(text), "<string>"), *lexicons], kind_named(format), normalize)


def from_nltk(grammar: Any) -> Grammar:
    from deductive.grammars.formats import nltk_objects

    return nltk_objects.read(grammar)


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | os.PathLike) else list(given or ())


def _read(sources: Sequence[Source], kind: str, normalize: bool) -> Grammar:
    for source in sources:
        source.refuse_other_files()
        if source.text.count("\n") + source.text.count("|") > checks.MAX_RULES:
            limit = f"the limit of {checks.MAX_RULES:,} lines and alternatives"
            raise InputError(f"{source.path} has more than {limit}")
        if len(sources) > 1 and (source.is_model or source.is_converted):
            hint = "It has all its words. Give it alone, without --lexicon."
            raise InputError(f"{source.path} is a model or is converted, and cannot be joined", hint=hint)
    # Reading makes many objects and no garbage: the collector would take a third of the time.
    with collector_paused(), standard_arithmetic():
        grammar = _of_kind(sources, kind, warn_of_sums=not normalize)
        return grammar.normalized() if normalize else grammar


def _of_kind(sources: Sequence[Source], kind: str, warn_of_sums: bool) -> Grammar:
    """Each reader but the plain one is imported when needed, so that a plain parse does not wait for it."""
    first = sources[0]
    if kind == "discontinuous" or has_gaps(first):
        from deductive.grammars.lcfrs import discodop, reader

        return discodop.read(sources) if fits_discodop(first) else reader.read(sources, warn_of_sums)
    if kind == "plain" and (first.is_model or first.is_converted):
        from deductive.grammars.formats import models

        return models.read(first, warn_of_sums)
    if kind == "lexicalized" and first.is_model:
        from deductive.grammars.lexicalized.model import read_model

        return read_model(first.text, first.path)
    kind = kind_of_rules(sources) if kind == "plain" else kind
    if kind == "feature":
        from deductive.grammars.formats import features

        return features.read(sources, warn_of_sums)
    if kind == "lexicalized":
        from deductive.grammars.formats import lexicalized

        return lexicalized.read(sources, warn_of_sums)
    if kind == "categorial":
        from deductive.grammars.ccg import lexicon

        return lexicon.read(sources)
    grammar = joining.read(sources, warn_of_sums)
    checks.warn_of_spaces(grammar.productions)
    return grammar
