"""`induce --latent`: the rounds of training, with their progress, and a record from which they can resume."""

import json
from base64 import b64decode, b64encode
from collections.abc import Mapping
from typing import Any

import numpy as np

from deductive.basics.errors import warn
from deductive.basics.text import write_atomically
from deductive.cli.journal import digest, file_digest, heading, is_stream, record_path, require_same
from deductive.cli.messages import note, progress
from deductive.learning.latent.substates import Layout, Substates
from deductive.learning.latent.training import STEPS, Step, Training


def trained(
    training: Training, rounds: int, grammars: int, seed: int, output: str, resume: bool
) -> list[Substates]:
    """The output itself is not touched. A run may resume with more rounds or grammars than it began with."""
    training.require_trees_for(rounds)
    if not rounds:
        warn("--latent 0 splits no symbol, so the rules have their relative frequencies. Try --latent 4.")
    asked = {
        "treebank": digest(training.skeleton.trees, list(training.skeleton.counts)),
        "--seed": seed,
        "--smoothing": training.smoothing,
        "--rare": training.rare,
    }
    # A grammar that has gone further than is asked for now must begin again.
    recalled = _recall(training, output, asked) if resume else []
    members = [member if member.rounds <= rounds else training.unsplit for member in recalled[:grammars]]
    if done := sum(member.rounds for member in members):
        note(f"resuming after {done} of {rounds * grammars} rounds")
    else:
        _record(members, output, asked)
    for number in range(grammars):
        members += [training.unsplit] * (number == len(members))
        while members[number].rounds < rounds:
            title = f"grammar {number + 1} of {grammars}, " * (grammars > 1)
            title += f"round {members[number].rounds + 1} of {rounds}"
            members[number] = _shown_round(training, members[number], seed, number, title)
            _record(members, output, asked)
    return members


def _shown_round(training: Training, substates: Substates, seed: int, number: int, title: str) -> Substates:
    phases: dict[str, list[Step]] = {}
    with progress(title, lambda: sum(STEPS.values())) as advance:

        def report(step: Step) -> None:
            phases.setdefault(step.phase, []).append(step)
            advance(1)

        substates = training.round(substates, seed, number, report)
    for phase, (first, *_, last) in phases.items():
        likelihoods = f"log-likelihood {first.log_likelihood:.1f} to {last.log_likelihood:.1f}"
        note(f"{title}, {phase}: {last.substates:,} symbols, {'held-out ' * last.is_held_out}{likelihoods}")
    return substates


def _record(members: list[Substates], output: str, asked: Mapping[str, Any]) -> None:
    """What was asked, and then a line for each grammar: the paths of each symbol, and the counts."""
    if not is_stream(output):
        lines = (
            f"{json.dumps(list(layout.paths.values()))}\t{b64encode(counts.astype('<f8').tobytes()).decode()}\n"
            for layout, counts in members
        )
        write_atomically(record_path(output), "".join([heading(asked), *lines]))


def _recall(training: Training, output: str, asked: Mapping[str, Any]) -> list[Substates]:
    """With neither a record nor a model, training begins."""
    try:
        with open(record_path(output), "rb") as record:
            require_same(output, record.readline(), asked)
            return [_member(training, *line.split(b"\t")) for line in record]
    except (OSError, ValueError, TypeError):
        if file_digest(output) or file_digest(record_path(output)):
            require_same(output, "", asked)
    return []


def _member(training: Training, paths: bytes, counts: bytes) -> Substates:
    layout = Layout(training.skeleton, dict(zip(training.skeleton.phrases, json.loads(paths), strict=True)))
    return Substates(layout, np.frombuffer(b64decode(counts), "<f8").reshape(layout.size))
