"""More neural models at their real size, each with its spec, a peer in PyTorch, and scores."""

from collections.abc import Callable
from typing import NamedTuple

import torch
import torch.nn.functional as F

from deductive import Spec
from tests.models import matrices
from tests.models.matrices import children, factors, logits, rescaled, scaled, words


class Model(NamedTuple):
    """The peer takes the inputs by name. The first has the batch and the length as its first two axes."""

    spec: object
    peer: Callable
    draw: Callable
    first: str = "emit"


LOW_RANK_HMM = """
    input initial(Q: int)  input down(P: int, R: int)  input up(R: int, Q: int)  input emit(I: position, Q: int)
    item forward(Q: int, I: position)
    axiom begin: initial(Q), emit(0, Q) --- forward(Q, 1)
    rule step: forward(P, I), down(P, R), up(R, Q), emit(I, Q) --- forward(Q, I + 1)
    goal forward(_, N) if length(N)"""
WORD_HMM = """
    input initial(Q: int)  input move(P: int, Q: int)  input says(W: int, Q: int)  input token(I: position) -> W: int
    item forward(Q: int, I: position)
    axiom begin: initial(Q), says(W, Q) --- if token(0, W) forward(Q, 1)
    rule step: forward(P, I), move(P, Q), says(W, Q) --- if token(I, W) forward(Q, I + 1)
    goal forward(_, N) if length(N)"""
FACTORIAL_HMM = """
    input rows(P: int, Q: int)  input columns(P: int, Q: int)  input emit(I: position, A: int, B: int)
    item forward(A: int, B: int, I: position)
    axiom begin: emit(0, A, B) --- forward(A, B, 1)
    rule step: forward(A, B, I), rows(A, C), columns(B, D), emit(I, C, D) --- forward(C, D, I + 1)
    goal forward(_, _, N) if length(N)"""
SHARED_PCFG = """
    input emit(I: position, A: int)  input rewrite(A: int, B: int, C: int)
    input bonus(I: position, K: position, A: int)
    item span(A: int, I: position, K: position)
    axiom scan: emit(I, A) --- span(A, I, I + 1)
    rule combine: rewrite(A, B, C), span(B, I, J), span(C, J, K), bonus(I, K, A) --- span(A, I, K)
    goal span(0, 0, N) if length(N)"""


def low_rank_hmm(initial, down, up, emit):
    down, up, (emit, logs) = down.exp(), up.exp(), scaled(emit)
    first, *rest = emit.unbind(1)
    forward, log = initial.exp() * first, logs.sum(1)
    for step in rest:
        forward, log = rescaled(forward, log)
        forward = forward @ down @ up * step
    return forward.sum(-1).log() + log[:, 0]


def factorial_hmm(rows, columns, emit):
    rows, columns, (flat, logs) = rows.exp().T, columns.exp(), scaled(emit.flatten(2))
    forward, *rest = flat.unbind(1)
    log = logs.sum(1)
    for step in rest:
        forward, log = rescaled(forward, log)
        forward = (rows @ forward.view(emit[:, 0].shape) @ columns).flatten(1) * step
    return forward.sum(-1).log() + log[:, 0]


def semi_markov(segment, move):
    move, longest, ends = move.exp(), segment.shape[2], segment.unbind(1)
    before = [torch.zeros_like(segment[:, 0, 0])]
    for end in range(1, segment.shape[1] + 1):
        starts = range(max(0, end - longest), end)
        after = torch.stack([before[start] + ends[start][:, end - start - 1] for start in starts]).logsumexp(
            0
        )
        weights, log = scaled(after)
        before.append((weights @ move).log() + log)
    return after.logsumexp(-1)


def shared_pcfg(emit, rewrite, bonus):
    rewrite, (spans, logs) = rewrite.exp().flatten(1).T, ({1: part} for part in scaled(emit))
    for width in range(2, emit.shape[1] + 1):
        (left, right), (factor, log) = children(spans, spans, width, range(1, width)), factors(logs, width)
        total = ((left * factor).transpose(2, 3) @ right).flatten(-2) @ rewrite
        spans[width], logs[width] = rescaled(total * bonus.diagonal(width, 1, 2).transpose(1, 2).exp(), log)
    return spans[width][:, 0, 0].log() + logs[width][:, 0, 0]


def ctc(emit, label):
    sizes = ([own.shape[1]] * len(own) for own in (emit, label))
    return -F.ctc_loss(emit.transpose(0, 1), label, *sizes, reduction="none")


def rnnt(joint, label):
    """One gather takes the blank and the label. Within a frame, the scan over labels is a cumulative sum."""
    classes = torch.stack([torch.zeros_like(padded := F.pad(label, (0, 1))), padded], -1)
    blanks, labels = joint.gather(3, classes[:, None].expand(-1, joint.shape[1], -1, -1)).unbind(3)
    said = F.pad(labels[..., :-1].cumsum(2), (1, 0))
    at = F.pad(torch.zeros(len(joint), 1), (0, label.shape[1]), value=-1e30)
    for blank, so_far in zip(blanks.unbind(1), said.unbind(1), strict=True):
        at = (at - so_far).logcumsumexp(1) + so_far + blank
    return at[:, -1]


MATRICES = {name: Model(*model) for name, model in matrices.MODELS.items()}
OTHERS = {
    "low-rank hmm": Model(
        Spec.from_string(LOW_RANK_HMM),
        low_rank_hmm,
        lambda: {
            "initial": logits(4096),
            "down": logits(4096, 256),
            "up": logits(256, 4096),
            "emit": words(16, 32, 4096),
        },
    ),
    "hmm on words": Model(
        Spec.from_string(WORD_HMM),
        lambda initial, move, says, token: matrices.hmm(initial, move, says[token]),
        lambda: {
            "initial": logits(512),
            "move": logits(512, 512),
            "says": logits(10_000, 512, axis=0),
            "token": torch.randint(10_000, (64, 24)),
        },
        "token",
    ),
    "factorial hmm": Model(
        Spec.from_string(FACTORIAL_HMM),
        factorial_hmm,
        lambda: {"rows": logits(96, 96), "columns": logits(96, 96), "emit": words(16, 32, 96, 96)},
    ),
    "semi-markov": Model(
        "semi-markov",
        semi_markov,
        lambda: {"segment": words(16, 40, 6, 512), "move": logits(512, 512)},
        "segment",
    ),
    "shared pcfg": Model(
        Spec.from_string(SHARED_PCFG),
        shared_pcfg,
        lambda: {
            "emit": words(8, 25, 64),
            "rewrite": logits(64, 4096).view(64, 64, 64),
            "bonus": torch.randn(8, 26, 26, 64),
        },
    ),
}
SPEECH = {
    "ctc": Model(
        "ctc", ctc, lambda: {"emit": logits(32, 300, 1000), "label": torch.randint(1, 1000, (32, 60))}
    ),
    "rnnt": Model(
        "rnnt",
        rnnt,
        lambda: {"joint": logits(8, 150, 41, 500), "label": torch.randint(1, 500, (8, 40))},
        "joint",
    ),
}
MODELS = MATRICES | OTHERS | SPEECH
