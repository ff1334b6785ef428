"""A diagnosis in words, the likeliest cause first."""

import shlex
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from attrs import evolve

from deductive.basics.text import public_name
from deductive.features.clashes import clash_advice
from deductive.language.syntax import Program
from deductive.parsing.parser import Parser
from deductive.trees.brackets import shown
from deductive.trees.tree import Tree
from deductive.workbench.diagnosis.causes import GIST_SECONDS, Diagnosis, Fragment, UnknownWord

_LONGEST_NAME = 60
#: Unknown words beyond this many get no near spellings, which take a pass over the vocabulary each.
_MOST_SPELLED = 10


class Finding(NamedTuple):
    """`gist` is one line and `details` are more, all safe to print."""

    kind: str
    gist: str
    details: list[str]
    facts: dict[str, Any]


_NO_GOAL = Finding("no_goal", "no goal item is derived", [], {})
_REJECTED = Finding("rejected", "the categories fit the words, but their heads or features do not", [], {})


def reasons(parser: Parser, tokens: Sequence[str], tags: Sequence[str] | None = None) -> list[Finding]:
    """For a sentence whose value is zero: every reason that can be found."""
    if parser.grammar is None:
        return [_NO_GOAL]
    return list(findings(Diagnosis(parser, tokens, tags)))


def gist(parser: Parser, tokens: Sequence[str], tags: Sequence[str] | None = None) -> str:
    """The likeliest of those reasons, found quickly, in one line that is safe to print."""
    if parser.grammar is None:
        return _NO_GOAL.gist
    return next(findings(Diagnosis(parser, tokens, tags, GIST_SECONDS))).gist


def findings(diagnosis: Diagnosis) -> Iterator[Finding]:
    """At least one. Each is looked for only when those before it have been taken."""
    found = False
    if diagnosis.is_pruned_away():
        advice = "Parse with a wider beam or with none, to see whether the grammar has a parse."
        yield Finding("pruned", "the pruning has left none", [advice], {})
        return
    for finder in (_unknown_words, _zero_weight, _faulty_spec, _clash, _wrong_start, _dead_end, _fragments):
        if finder is _fragments and not found and not diagnosis.cut_short:
            if diagnosis.outline.has_productions:
                yield _REJECTED
            elif len(diagnosis.tokens) < 2:
                yield _NO_GOAL
        if finding := finder(diagnosis):
            found = True
            yield finding
    for what, limit in diagnosis.cut_short.items():
        yield Finding("limit", shown(f"the search for {what} {limit}"), [], {"search": what, "limit": limit})


def _quoted(name: str) -> str:
    return f"`{shown(name[:_LONGEST_NAME])}{'…' * (len(name) > _LONGEST_NAME)}`"


def _listed(names: Sequence[str], most: int, last: str = "or") -> str:
    parts = [*names] if len(names) <= most + 1 else [*names[:most], f"{len(names) - most:,} more"]
    return f" {last} ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _names(names: Sequence[str], most: int, last: str = "or") -> str:
    return _listed(list(map(_quoted, names)), most, last)


def _phrase(tokens: Sequence[str]) -> str:
    return shown(" ".join(tokens if len(tokens) <= 9 else [*tokens[:4], "…", *tokens[-4:]]))


def _unknown_words(diagnosis: Diagnosis) -> Finding | None:
    if not (unknown := diagnosis.unknown):
        return None
    spellings = [diagnosis.spelling(word) for word in unknown[:_MOST_SPELLED]]
    brief = [_quoted(s.word) + f" (did you mean {_names(s.near[:1], 1)}?)" * bool(s.near) for s in spellings]
    named = _listed([*brief, *map(_quoted, unknown[_MOST_SPELLED:])], 3, "and")
    gist = f"unknown word{'s' * (len(unknown) > 1)} {named}"
    details = [line for spelling in spellings if (line := _advice(spelling, len(unknown) > 4))]
    near = {spelling.word: spelling.near for spelling in spellings}
    return Finding("unknown_words", gist, details, {"words": list(unknown), "near": near})


def _advice(spelling: UnknownWord, is_one_of_many: bool) -> str | None:
    if spelling.advice:
        return shown(spelling.advice)
    if len(spelling.near) > 1 or (spelling.near and is_one_of_many):
        return f"{_quoted(spelling.word)} is spelled like {_names(spelling.near, 3, 'and')}."
    return None


def _zero_weight(diagnosis: Diagnosis) -> Finding | None:
    if not diagnosis.weighs_nothing:
        return None
    advice = "Each uses a production that weighs zero. The `counting` semiring ignores weights."
    return Finding("zero_weight", "every parse has the value zero", [advice], {})


def _faulty_spec(diagnosis: Diagnosis) -> Finding | None:
    if not diagnosis.spec_is_at_fault:
        return None
    spec, default = shown(diagnosis.parser.spec), diagnosis.grammar.default_spec
    gist = f"spec {spec} is at fault: the grammar has a parse, which the shipped spec {default} finds"
    advice = "`deductive verify` finds a small grammar on which a spec goes wrong."
    return Finding("spec_at_fault", gist, [advice], {"spec": diagnosis.parser.spec, "parsed_by": default})


def _clash(diagnosis: Diagnosis) -> Finding | None:
    if not diagnosis.mismatch:
        return None
    clash, start, end, tree = diagnosis.mismatch
    values = shown(f"<{' '.join(clash.path)}> must be {clash.wanted}, but is {clash.found}")
    advice = clash_advice(clash.wanted, clash.found)
    # A large grammar's categories run to dozens of features, which would bury the one that matters.
    outlined = " ".join(
        [clash.node.label, "->", *(c.label if isinstance(c, Tree) else repr(c) for c in clash.node.children)]
    )
    production = clash.production if len(clash.production) <= 2 * _LONGEST_NAME else outlined
    place = f", at {evolve(clash.location, path=public_name(clash.location.path))}" if clash.location else ""
    details = [
        shown(f"The production is `{production}`{place}."),
        f"But for its features, this would be a parse: {tree}",
    ]
    facts = {"path": list(clash.path), "wanted": clash.wanted, "found": clash.found}
    facts |= {"production": clash.production, "tree": str(tree)}
    where = (
        f"`{_phrase(diagnosis.tokens[start:end])}`"
        if start < end
        else f"an empty {_quoted(clash.node.label)}"
    )
    return Finding("clash", ". ".join([f"features clash in {where}: {values}", *advice]), details, facts)


def _wrong_start(diagnosis: Diagnosis) -> Finding | None:
    if not (labels := diagnosis.other_starts):
        return None
    outline, option = diagnosis.outline, shown(f"--start {shlex.quote(labels[0])}")
    start = _names(outline.labels(outline.starts) or [str(diagnosis.grammar.start)], 2)
    facts = {"symbols": labels, "probably_wrong": diagnosis.start_is_suspect}
    if not diagnosis.start_is_suspect:
        gist = f"the words parse as {_names(labels, 3)}, but the start symbol is {start}"
        return Finding("start_symbol", gist, [f"To parse such a phrase, give {option}."], facts)
    gist = (
        f"the start symbol {start} is probably wrong: the words parse as {_quoted(labels[0])} (try {option})"
    )
    details = [
        f"No chain of productions leads from {start} to {_quoted(labels[0])}.",
        "A grammar starts at the left side of its first rule, unless a `%start` line names another symbol.",
    ]
    return Finding("start_symbol", gist, details, facts)


def _dead_end(diagnosis: Diagnosis) -> Finding | None:
    if not (frontier := diagnosis.frontier):
        return None
    position, symbols, words, may_end = frontier
    tokens = diagnosis.tokens
    expected = [*["the end"] * may_end, *map(_quoted, symbols or words)]
    where = (
        f"every analysis dies at word {position + 1}, {_quoted(tokens[position])}"
        if position < len(tokens)
        else "the sentence ends too soon"
    )
    details = [f"The symbols that could come there are {_names(symbols, 20, 'and')}."] * (len(expected) > 5)
    details = details * bool(symbols) + [f"A word that could come there: {_names(words, 12)}."] * bool(words)
    if undefined := [symbol for symbol in symbols if symbol in diagnosis.outline.undefined]:
        details.append(f"The grammar has no production for {_names(undefined, 5)}. Is it misspelt?")
        expected = [
            name + " (which has no production)" * (name == _quoted(undefined[0])) for name in expected
        ]
    gist = f"{where}: expected {_listed(expected, 4)}" if expected else where
    facts = {"position": position, "expected_symbols": symbols, "expected_words": words, "may_end": may_end}
    return Finding("dead_end", gist, details, facts)


def _fragments(diagnosis: Diagnosis) -> Finding | None:
    if len(fragments := diagnosis.fragments) < 2:
        return None

    def bracketed(fragment: Fragment) -> str:
        words = _phrase(diagnosis.tokens[fragment.start : fragment.end])
        return f"[{shown(fragment.labels[0])} {words}]" if fragment.labels else words

    cover = " ".join([*map(bracketed, fragments[:30]), *"…" * (len(fragments) > 30)])
    gist = f"the fewest fragments that cover the input are {len(fragments):,}: {cover}"
    return Finding("fragments", gist, [], {"fragments": [fragment._asdict() for fragment in fragments]})


def without_trees(program: Program) -> str | None:
    """Why a spec gives no tree even to a sentence that it parses, if that is so."""
    if program.builds_trees:
        return None
    return f"no tree: no rule of spec {shown(program.name)} says `builds` after its consequent"
