"""What is known of one sentence under one configuration."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from attrs import asdict, astuple, field, frozen

from deductive.learning.scoring import Score
from deductive.trees.tree import Tree
from deductive.workbench.comparison.census import RuleWork
from deductive.workbench.layout import value_text

#: The counts from which F1 follows.
BRACKETS = ("gold_brackets", "predicted_brackets", "matched_brackets")


@frozen
class Row:
    """After a limit it has `error`, and `None` for what was not reached."""

    name: str
    spec: str
    sentence: str
    length: int
    tags: Sequence[str] | None = None
    value: Any = None
    log_value: float | None = None
    exact: bool = True
    #: The words that stand before a value which is not exact.
    bound: str = ""
    unknown_words: Sequence[str] = ()
    parsed: bool = False
    tree: Tree | None = None
    #: That of the best derivation which the parser found. `tree` may have been decoded in another way.
    best_log_weight: float | None = None
    seconds: float = 0.0
    items: int | None = None
    inferences: int | None = None
    popped: int | None = None
    schedule: str | None = None
    reason: str | None = None
    useful_items: int | None = None
    rules: Mapping[str, RuleWork] = field(factory=dict)
    #: Whether another parser of the same model has another value. `None` unless both are exact.
    disputed: bool | None = None
    #: Whether an exact parser of the same model has a better derivation. `None` if there is none to ask.
    search_error: bool | None = None
    #: Against the gold tree.
    score: Score | None = None
    error: str | None = None

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "spec": self.spec,
            "sentence": self.sentence,
            "value": "inf" if isinstance(self.value, float) and self.value == math.inf else self.value,
            "log_value": self.log_value,
            "exact": self.exact,
            "unknown_words": list(self.unknown_words),
            "trees": [{"tree": str(self.tree), "log_weight": self.tree.log_weight}] if self.tree else [],
            "seconds": round(self.seconds, 6),
            "items": self.items,
            "inferences": self.inferences,
            "popped": self.popped,
            "schedule": self.schedule,
            "reason": self.reason,
            "useful_items": self.useful_items,
            "rules": {name: work._asdict() for name, work in self.rules.items()},
            "search_error": self.search_error,
            **({name: getattr(self.score, name) for name in BRACKETS} if self.score else {}),
            **({"error": self.error} if self.error else {}),
        }

    def to_memo(self) -> dict[str, Any]:
        """All that the tables need, in JSON's types, for a run that resumes."""
        return asdict(self, recurse=False) | {
            "value": self.value if isinstance(self.value, float) else value_text(self.value),
            "tree": None,
            "score": self.score and astuple(self.score),
        }

    @staticmethod
    def from_memo(memo: Mapping[str, Any]) -> "Row":
        rules = {name: RuleWork(*counts) for name, counts in memo["rules"].items()}
        return Row(**{**memo, "rules": rules, "score": memo["score"] and Score(*memo["score"])})
