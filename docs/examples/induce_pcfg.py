"""Induces a grammar from raw sentences, and writes a tree for each test sentence.

    python docs/examples/induce_pcfg.py TRAIN TEST -o PARSED

The grammar is a PCFG whose tensor of rules has a low rank, and whose probabilities come from small networks
(Yang, Zhao and Tu 2021). The spec `tensor-pcfg` sums over its trees, and training raises the likelihood of the text.
"""

import argparse
import random
import sys
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import torch
from torch import Tensor, nn

from deductive import Distribution, Tree

#: A word, with the punctuation that clings to it. The grammar sees only the word.
Word = list[str]

FEATURES, BATCH, LEARNING_RATE = 128, 8, 2e-3
VOCABULARY, UNKNOWN = 10_000, 0
PUNCTUATION = ".,:;!?'\"`-–—…‘’“”"


def read_sentences(path: str) -> list[list[Word]]:
    lines = Path(path).read_text(encoding="utf-8-sig").splitlines()
    return [words_of(line.split()) for line in lines if line.strip()]


def words_of(tokens: list[str]) -> list[Word]:
    """Punctuation joins the word before it, or else the first word."""
    starts = [place for place, token in enumerate(tokens) if token.strip(PUNCTUATION)][1:]
    return [tokens[start:end] for start, end in zip([0, *starts], [*starts, len(tokens)], strict=True)]


def spelling(word: Word) -> str:
    """In lower case, and one for all numbers."""
    token = next((token for token in word if token.strip(PUNCTUATION)), "")
    return "0" if token[:1].isdigit() else token.lower()


class Residual(nn.Sequential):
    def __init__(self) -> None:
        super().__init__(nn.Linear(FEATURES, FEATURES), nn.ReLU(), nn.Linear(FEATURES, FEATURES), nn.ReLU())

    def forward(self, vectors: Tensor) -> Tensor:
        return vectors + super().forward(vectors)


def deep(outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(FEATURES, FEATURES), Residual(), Residual(), nn.Linear(FEATURES, outputs))


def shallow(outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(FEATURES, FEATURES), nn.ReLU(), nn.Linear(FEATURES, outputs))


class NeuralGrammar(nn.Module):
    """A phrase chooses one of `rank` ways to be rewritten, and that way chooses each child on its own."""

    def __init__(self, text: list[list[Word]], phrases: int, tags: int, rank: int) -> None:
        super().__init__()
        # Words that occur once stand in for those that only the test sentences have.
        counts = Counter(spelling(word) for sentence in text for word in sentence)
        known = [word for word, count in counts.most_common(VOCABULARY) if count > 1]
        self.numbers = {word: number for number, word in enumerate(known, UNKNOWN + 1)}

        self.start, self.phrases, self.tags = (
            nn.Parameter(torch.empty(count, FEATURES)) for count in (1, phrases, tags)
        )
        self.root, self.emit = deep(phrases), deep(len(known) + 1)
        self.head, self.left, self.right = shallow(rank), shallow(rank), shallow(rank)
        for weight in self.parameters():
            if weight.ndim > 1:
                nn.init.xavier_uniform_(weight)

    def forward(self, batch: list[list[Word]]) -> Distribution:
        """Only `emit` has a batch axis. The sentences share the rest."""
        rows = [[self.numbers.get(spelling(word), UNKNOWN) for word in sentence] for sentence in batch]
        words = nn.utils.rnn.pad_sequence(list(map(torch.tensor, rows)), batch_first=True)
        symbols, sizes = torch.cat([self.phrases, self.tags]), [len(self.phrases), len(self.tags)]
        scores = {
            "root": self.root(self.start[0]).log_softmax(0),
            "head": self.head(self.phrases).log_softmax(1),
            "emit": self.emit(self.tags).log_softmax(1).T[words],
        }
        scores["ln"], scores["lt"] = self.left(symbols).log_softmax(0).split(sizes)
        scores["rn"], scores["rt"] = self.right(symbols).log_softmax(0).split(sizes)
        return Distribution("tensor-pcfg", scores, list(map(len, batch)))


def batches(sentences: list[list[Word]]) -> list[list[list[Word]]]:
    """Each has sentences of about one length, so that little is padding."""
    ordered = sorted(sentences, key=lambda sentence: (len(sentence), random.random()))
    groups = [ordered[start : start + BATCH] for start in range(0, len(ordered), BATCH)]
    return random.sample(groups, len(groups))


def train(grammar: NeuralGrammar, text: list[list[Word]], epochs: int) -> None:
    optimizer = torch.optim.Adam(grammar.parameters(), LEARNING_RATE, betas=(0.75, 0.999), fused=True)
    began, words = time.monotonic(), sum(map(len, text))
    for epoch in range(1, epochs + 1):
        total = 0.0
        for batch in batches(text):
            likelihoods = grammar(batch).log_partition
            (-likelihoods.mean()).backward()
            nn.utils.clip_grad_norm_(grammar.parameters(), 3.0)
            optimizer.step()
            optimizer.zero_grad()
            total += likelihoods.sum().item()
        seconds = time.monotonic() - began
        print(f"epoch {epoch}: log-likelihood {total / words:.3f} a word, {seconds:.0f} s", file=sys.stderr)


@torch.no_grad()
def parse(grammar: NeuralGrammar, sentences: list[list[Word]]) -> Iterator[Tree]:
    """The binary trees with the most right spans in expectation, whatever their symbols (Goodman 1996)."""
    for start in range(0, len(sentences), BATCH):
        batch = sentences[start : start + BATCH]
        chances = grammar(batch).posteriors("span").sum(1)  # [batch, start, end]
        best = Distribution("spans", {"score": chances[..., None]}, list(map(len, batch))).best("span")
        for sentence, spans in zip(batch, best, strict=True):
            yield build_tree(sentence, spans.tolist())


def build_tree(sentence: list[Word], spans: list[list[int]]) -> Tree:
    """Shorter spans first, each takes the subtrees that begin within it."""
    starting_at = {start: [Tree("T", (token,)) for token in word] for start, word in enumerate(sentence)}
    for start, end in sorted(spans, key=lambda span: span[1] - span[0]):
        if end - start > 1 or len(sentence) == 1:
            children = [tree for place in range(start, end) for tree in starting_at.pop(place, [])]
            starting_at[start] = [Tree("X", tuple(children))]
    return Tree("ROOT", tuple(starting_at[0]))


def main(arguments: list[str] | None = None) -> None:
    command = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    command.add_argument("train", help="UTF-8 text: a sentence a line, with spaces between its tokens")
    command.add_argument("test", help="the sentences to parse, in the same form")
    command.add_argument("-o", "--output", required=True, help="gets a tree a line")
    command.add_argument("--phrases", type=int, default=30, help="tags and the rank are twice as many")
    command.add_argument("--longest", type=int, default=20, help="longer sentences are not trained on")
    command.add_argument("--epochs", type=int, default=10)
    command.add_argument("--seed", type=int, default=0)
    options = command.parse_args(arguments)
    if options.phrases < 1:
        command.error("--phrases must be at least 1")
    random.seed(options.seed)
    torch.manual_seed(options.seed)
    try:
        # The grammar has no tree for one word alone.
        text = [
            sentence for sentence in read_sentences(options.train) if 2 <= len(sentence) <= options.longest
        ]
        if not text:
            sys.exit(f"error: {options.train} has no sentence of 2 to {options.longest} words")
        test = read_sentences(options.test)
        grammar = NeuralGrammar(text, options.phrases, tags=2 * options.phrases, rank=2 * options.phrases)
        with open(options.output, "w", encoding="utf-8") as output:
            train(grammar, text, options.epochs)
            output.writelines(f"{tree}\n" for tree in parse(grammar, test))
    except (OSError, UnicodeError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
