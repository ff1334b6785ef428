"""The plain grammars that Deductive itself writes under a header: models, and converted grammars."""

import re
import warnings

from attrs import evolve

from deductive.basics.errors import DeductiveWarning, InputError
from deductive.grammars import converted, induced, latent, split
from deductive.grammars.formats import joining
from deductive.grammars.formats.source import Source
from deductive.grammars.header import without_header
from deductive.grammars.plain import PlainGrammar


def read(source: Source, warn_of_sums: bool = True) -> PlainGrammar:
    if source.is_converted:
        return _converted(source, warn_of_sums)
    if not source.is_model:
        return joining.read([source], warn_of_sums)
    if re.search(rf"^\s*{split.HEADER}\b", source.text, re.MULTILINE):
        plain = joining.read([_body(source, split.HEADER, split.VERSION)], warn_of_sums=False)
        return split.SplitGrammar(plain.productions, plain.starts, weighted=True)
    if re.search(rf"^\s*{latent.HEADER}\b", source.text, re.MULTILINE):
        plain = joining.read([_body(source, latent.HEADER, latent.VERSION)], warn_of_sums)
        return latent.LatentGrammar(plain.productions, plain.starts, weighted=True)
    plain = joining.read([_body(source, induced.HEADER, induced.VERSION)], warn_of_sums)
    return induced.InducedGrammar(plain.productions, plain.starts, weighted=True)


def _body(source: Source, header: str, version: int) -> Source:
    return evolve(source, text=without_header(source.text, source.path, header, version))


def _converted(source: Source, warn_of_sums: bool) -> converted.ConvertedGrammar:
    source, mark = _body(source, converted.HEADER, converted.VERSION), converted.ORIGINAL
    # The other lines are left blank, so that an error in the original names its line in the file.
    lines = [line[len(mark) :] if line.startswith(mark) else "" for line in source.text.split("\n")]
    if not any(lines):
        header = f"{converted.HEADER} {converted.VERSION}"
        hint = f"Convert it again, or remove the line `{header}` to see the converted trees."
        raise InputError(f"{source.path} is converted, but the original at its end is missing", hint=hint)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeductiveWarning)
        original = read(evolve(source, text="\n".join(lines)))
    plain = joining.read([source], warn_of_sums)
    return converted.ConvertedGrammar(plain.productions, plain.starts, plain.weighted, original)
