"""A plain grammar from its files, each in a dialect of its own."""

from collections.abc import Callable, Sequence
from functools import partial

from deductive.basics.errors import InputError, warn
from deductive.basics.patterns import regex
from deductive.grammars import checks, split
from deductive.grammars.formats import arrows, columns, discodop, earleyx, lexicons
from deductive.grammars.formats.source import Dialect, Draft, Source
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Nonterminal, Production

#: How to tell each dialect, and its reader. The first that fits is taken, and then columns are tried.
DIALECTS: list[tuple[Callable[[Source], bool], Callable[[Source], Dialect]]] = [
    (earleyx.fits, earleyx.read),
    (arrows.fits, arrows.Arrows),
    (discodop.fits, discodop.read),
]
#: The start symbols of the dialects that name none. The last is the Berkeley parser's.
_ROOTS = ("ROOT", "START", "TOP", "ROOT_0")
_ENDS_IN_NUMBER = regex(r".*\s\[?[\d.]\S*$")


def read(sources: Sequence[Source], warn_of_sums: bool = True) -> PlainGrammar:
    """The first source has rules. Each of the others has more rules, or is a lexicon."""
    files = _files(sources)
    labels = set[str]().union(*(file.labels for file in files))
    drafts = [file.draft(labels) for file in files]
    productions = [production for draft in drafts for production in draft.productions]
    named = _named_starts(drafts, sources)
    starts = named or [_start(productions, labels, files, drafts)]
    has_substates = any(isinstance(file, lexicons.Lexicon) and file.has_substates for file in files)
    weighted = any(draft.weighted for draft in drafts)
    if has_substates or (weighted and not named and split.is_closed(productions, labels)):
        return split.from_closed(productions, labels, starts)
    grammar = PlainGrammar(productions, starts, weighted)
    if grammar.weighted and warn_of_sums:
        expanded = set[Nonterminal]().union(*(draft.expanded for draft in drafts))
        weights = ((p.lhs, p.weight, p.location) for p in grammar.productions)
        checks.warn_of_sums((each for each in weights if each[0] not in expanded) if expanded else weights)
    return grammar


def reader_of(source: Source) -> Callable[[Source], Dialect] | None:
    """That of the dialect whose rules the file seems to have."""
    return next((reader for fits, reader in DIALECTS if fits(source)), None) or columns.reader_of(source)


def _files(sources: Sequence[Source]) -> list[Dialect]:
    first, *others = sources
    # Most lexicons end in a weight, as some rules do.
    readers = [None if reader is columns.WeightLast else reader for reader in map(reader_of, others)]
    files = [(reader_of(first) or arrows.Arrows)(first)]
    for source, reader in zip(others, readers, strict=True):
        # Where labels are numbers, `7 dog 0.5` is an entry of a lexicon and only looks like a rule.
        if not reader or (reader is columns.Columns and source.mostly(_ENDS_IN_NUMBER)):
            of_rules = [s for s, r in zip(others, readers, strict=True) if r and s is not source]
            symbols = lexicons.symbols_in([first, *of_rules])
            if (layout := lexicons.layout_of(source, symbols)) and lexicons.has_long_rules(source, layout):
                reader = columns.WeightLast
            elif layout:
                reader = partial(lexicons.Lexicon, layout=layout, symbols=symbols)
        if not reader:
            raise lexicons.is_no_lexicon(source)
        files.append(reader(source))
    return files


def _named_starts(drafts: Sequence[Draft], sources: Sequence[Source]) -> Sequence[Nonterminal]:
    named = [(draft.starts, file.path) for draft, file in zip(drafts, sources, strict=True) if draft.starts]
    for starts, path in named:
        if set(starts) != set(named[0][0]):
            message = f"{named[0][1]} and {path} name different start symbols"
            raise InputError(message, hint="Keep one `%start`.")
    return named[0][0] if named else ()


def _start(
    productions: Sequence[Production], labels: set[str], files: Sequence[Dialect], drafts: Sequence[Draft]
) -> Nonterminal:
    """A root that no other symbol's rule uses, in the dialects that have one. Else the first rule's left side."""
    if not productions:
        raise InputError("the grammar has no rules")
    first, roots = productions[0].lhs, [root for root in _ROOTS if root in labels]
    if str(first).startswith(("%", ";", "//", "--")) and not roots:
        hint = "A comment begins with `#`. If this is a label, name the start symbol with `%start`."
        raise InputError("the first rule could be a comment, or the start's", productions[0].location, hint)
    if roots in ([], [first]):
        return first
    used = {symbol for production in productions for symbol in production.rhs if symbol != production.lhs}
    tops = [root for root in roots if root not in used]
    if isinstance(files[0], columns.Columns):
        return [*tops, *roots][0]
    if first in tops or not tops:
        return first
    if drafts[0].rooted or len(files) > 1:
        return tops[0]
    warn(
        f"{productions[0].location}: the start symbol is `{first}`, since its rule is the first. "
        f"For `{tops[0]}`, which no rule uses, write `%start {tops[0]}` or give --start {tops[0]}."
    )
    return first
