"""Distributions under `torch.func` and `torch.compile`, which hide a tensor's numbers.

There each question is one opaque operator, inside which an ordinary distribution answers it.
"""

from deductive.basics.exports import lazily

#: They import PyTorch and are built on `Distribution`, which reaches them by name, once a transform is under way.
__getattr__ = lazily(__name__, {"Transformed": "transformed", "stand_in_for": "transformed"})
