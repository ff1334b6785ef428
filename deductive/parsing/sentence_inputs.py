"""The facts and scores that come with one sentence. numpy is imported only if there are scores."""

from collections.abc import Mapping
from typing import Any

from attrs import evolve

from deductive.basics.arithmetic import with_standard_arithmetic
from deductive.basics.errors import InputError
from deductive.forest.deduction import Deduction
from deductive.language.facts import FactSource, load_facts
from deductive.parsing.engine import Engine
from deductive.parsing.sentences import Sentence
from deductive.parsing.settings import Settings, split_archive
from deductive.parsing.sources import input_length
from deductive.parsing.weights import find_scoring, stated_weights, takes_any_weight
from deductive.semirings import Viterbi


@with_standard_arithmetic
def bring(
    sentence: Sentence, settings: Settings, scores: Mapping[str, Any] | None, facts: FactSource | None
) -> Sentence:
    program, has_grammar = settings.program, settings.grammar is not None
    facts, arrays = split_archive(facts, program, has_grammar)
    if scores is not None:
        from deductive.parsing.distribution.sentence_scores import read_scores

        arrays |= read_scores(program, scores, has_grammar)
    for name in (
        (name for name, rows in facts.items() if callable(rows)) if isinstance(facts, Mapping) else ()
    ):
        raise InputError(
            f"`{name}` is a function, and one sentence takes only rows", hint="Give it to `Parser`."
        )
    rows = {} if facts is None else load_facts(facts, program, takes_any_weight(settings.semiring))
    if both := rows.keys() & arrays.keys():
        raise InputError(f"input `{min(both)}` has both facts and scores")
    return sentence._replace(facts=rows, scores=arrays)


def settings_for(sentence: Sentence, settings: Settings) -> Settings:
    """Its weights count as the parser's own would: they choose the semiring, if none was named, and the ranking."""
    weights = (weight for _, (_, weight) in stated_weights(settings.program, sentence.facts))
    if settings.any_semiring and (sentence.scores or any(weight != 1 for weight in weights)):
        settings = settings if type(settings.semiring) is Viterbi else evolve(settings, semiring=Viterbi())
    scoring = find_scoring(settings.semiring, settings.program, sentence.facts, settings.functions)
    if scoring and not settings.search.scoring:
        return evolve(settings, search=evolve(settings.search, scoring=scoring))
    return settings


def complete(sentence: Sentence, engine: Engine) -> Sentence:
    """With the parser's scores too, all fit for use, and with a length even if it has no words."""
    settings, program = engine.settings, engine.settings.program
    if not (settings.scores or sentence.scores or sentence.facts):
        return sentence
    scores = {name: array for name, array in settings.scores.items() if name not in sentence.facts}
    sentence = sentence._replace(scores={**scores, **sentence.scores})
    facts = {name: rows for name, rows in settings.facts.items() if name not in sentence.scores}
    facts |= sentence.facts
    has_words = bool(sentence.tokens or sentence.arcs)
    length = sentence.length if has_words else input_length(program, facts)
    if not sentence.scores:
        return sentence._replace(length=length)
    from deductive.parsing.distribution.inputs.labels import find_labels
    from deductive.parsing.distribution.sentence_scores import (
        as_masks,
        greatest_length,
        require_inputs,
        usable_scores,
    )

    def deduce(scores: Mapping[str, Any], length: int) -> Deduction:
        return engine.unranked.deduction(sentence._replace(scores=scores, length=length))

    labels = engine.kept.once("labels", lambda: find_labels(program))
    sentence = sentence._replace(scores=as_masks(program, labels, sentence.scores))
    if settings.grammar is None:
        require_inputs(program, {*facts, *sentence.scores, *settings.functions})
    with engine.unranked.lock:
        if not (has_words or "word" in program.relations or facts.get("length")):
            length = max(length, greatest_length(program, sentence.scores, deduce))
        return sentence._replace(
            length=length, scores=usable_scores(program, labels, sentence.scores, length, deduce)
        )
