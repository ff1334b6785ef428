"""Distributions under `torch.func` and `torch.compile`, which hide a tensor's numbers.

There each question is one opaque operator, inside which an ordinary distribution answers it.
"""
