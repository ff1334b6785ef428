"""The E step of `train`, spread over workers, with a limit on each sentence."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any

from deductive.basics.errors import LimitError
from deductive.cli.messages import progress
from deductive.cli.plugins import Plugin, WithPlugins
from deductive.corpus.ordered import ordered_map
from deductive.learning.em import Expectation, Expecting
from deductive.learning.examples import Sentence
from deductive.learning.trainable import Trainable

#: Sentences whose counts are summed where they are found. To read a sum out costs as much as several parses.
_SHARE_SIZES = range(32, 513)
_SHARES = 16


class EStep:
    """For `rounds`. The shares do not depend on the number of workers, so neither do the sums' last digits."""

    def __init__(
        self, options: Mapping[str, Any], jobs: int, cluster: str | None, plugins: Sequence[Plugin]
    ) -> None:
        self._options, self._jobs, self._cluster, self._plugins = options, jobs, cluster, plugins
        #: Why some sentences have no value.
        self.stopped: dict[Sentence, LimitError] = {}

    def __call__(self, grammar: Trainable, sentences: Sequence[Sentence]) -> Expectation:
        size = max(_SHARE_SIZES[0], min(_SHARE_SIZES[-1], len(sentences) // _SHARES + 1))
        with progress("sentences", sentences.__len__) as self._advance:
            found = Expectation.joined(self._parts(Expecting(grammar, **self._options), sentences, size))
        self.stopped.update(found.stopped)
        return found

    def _parts(self, expecting: Expecting, sentences: Sequence[Sentence], size: int) -> Iterator[Expectation]:
        shares = (sentences[start : start + size] for start in range(0, len(sentences), size))
        work = WithPlugins(expecting, self._plugins)
        with closing(ordered_map(work, shares, _crashed, jobs=self._jobs, cluster=self._cluster)) as answers:
            for found in answers:
                if isinstance(found, Expectation):
                    self._advance(len(found.log_values))
                    yield found
                else:
                    yield from self._parts(expecting, found, 1)


def _crashed(share: Sequence[Sentence], error: LimitError) -> Expectation | Sequence[Sentence]:
    """A share that kills its worker is handed back, to be tried a sentence at a time."""
    return share if len(share) > 1 else Expectation({}, [None], [(share[0], error)])
