"""The forests of a corpus under a grammar's rules, to be weighed again in each round of EM."""

import math
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from deductive.basics.arithmetic import with_standard_arithmetic
from deductive.basics.errors import DeductiveError
from deductive.forest.kept import KeptForests
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Sides
from deductive.language.syntax import Program
from deductive.learning.examples import Sentence, brackets_of, words_of
from deductive.parsing.parser import Parser, agenda_chart, schedule_for
from deductive.runtime.native.chart import NativeChart

#: For each word, the edges of a forest and the inferences of its chart. Beyond these, a sweep in each round is faster.
_EDGES_A_WORD, _INFERENCES_A_WORD = 300, 5000
#: The first sentences get the allowance of so many words more, since they may be the hardest.
_SPARE_WORDS = 100
#: An edge takes about 25 bytes.
_MOST_EDGES, _MOST_ITEMS = 20_000_000, 200_000


class CorpusForests:
    def __init__(self, grammar: PlainGrammar, forests: KeptForests) -> None:
        self._forests, numbers = forests, dict[Sides, int]()
        #: Each factor's log weight, but for the productions in it.
        self._constants = np.zeros(len(forests.factors))
        uses = []
        for number, factor in enumerate(forests.factors):
            for key, weight in factor.facts:
                if rule := grammar.production_of(*key):
                    uses.append((number, numbers.setdefault((rule.lhs, rule.rhs), len(numbers))))
                else:
                    self._constants[number] += math.log(weight) if weight else -math.inf
        self._rules = list(numbers)
        #: For each use of a production in a factor, the number of each.
        self._factors, self._productions = np.array(uses, int).reshape(-1, 2).T

    @with_standard_arithmetic
    def weigh(self, grammar: PlainGrammar, threads: int) -> tuple[dict[Sides, float], list[float | None]]:
        """The fields of an `Expectation`, under the same rules with other weights."""
        weights = {(rule.lhs, rule.rhs): rule.weight for rule in grammar.productions}
        with np.errstate(divide="ignore"):
            logs = np.log(np.array([weights[rule] for rule in self._rules], float))
        scores = self._constants + np.bincount(self._factors, logs[self._productions], len(self._constants))
        log_values, counts = self._forests.weigh(scores, threads=threads)
        used = np.bincount(self._productions, counts[self._factors], len(self._rules))
        found = {rule: count for rule, count in zip(self._rules, used.tolist(), strict=True) if count}
        return found, [None if log == -math.inf else log for log in log_values.tolist()]


def corpus_forests(
    grammar: PlainGrammar, sentences: Sequence[Sentence], spec: str | Program | None
) -> CorpusForests | None:
    """`None` if they are not worth keeping, or cannot be had. That does not depend on the grammar's weights."""
    exhaustive = partial(Parser, spec, grammar, "inside", prune=False)
    has_only_agenda = cache(lambda: spec and schedule_for(exhaustive(), 20)[0] == "agenda")
    words, inferences = _SPARE_WORDS, 0
    try:
        forests = KeptForests()
        parser = exhaustive(backend="native", schedule="agenda", max_items=_MOST_ITEMS)
        for sentence in sentences:
            if (
                chart := agenda_chart(parser, words_of(sentence), None, within=brackets_of(sentence))
            ).stopped:
                return None
            assert isinstance(chart, NativeChart)
            forests.add(chart)
            words += len(words_of(sentence))
            inferences += chart.inference_count
            is_dense = forests.edge_count > _EDGES_A_WORD * words or inferences > _INFERENCES_A_WORD * words
            if forests.edge_count > _MOST_EDGES or (is_dense and not has_only_agenda()):
                return None
    except DeductiveError:
        # The E step that parses each sentence will report it, if it meets it too.
        return None
    return CorpusForests(grammar, forests)
