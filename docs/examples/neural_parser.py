"""Trains a span parser on a treebank, and writes a tree for each test sentence.

    python docs/examples/neural_parser.py TRAIN TEST -o PARSED

BERT scores each span for each label (Kitaev, Cao and Klein 2019), and the spec `spans` makes of those scores a
distribution over trees. The loss is minus the log probability of the gold tree. It needs torch and transformers.
"""

import argparse
import random
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass

import torch
import transformers
from torch import Tensor, nn

from deductive import DeductiveError, Distribution, InputError, Tree
from deductive.learning import read_treebank

#: A span's label is the chain of all the phrases that cover just those words, outermost first: ("S", "VP").
Label = tuple[str, ...]
#: `spans` derives binary trees. A span that is there only to make a tree binary has the empty chain, as label 0.
NO_PHRASE: Label = ()

LAYERS, FROZEN_SHARE = 10, 0.3  # BERT's top layers add little to syntax, and its lowest need no training.
RANK, SPAN_FEATURES, WIDTHS = 32, 256, 16
LEARNING_RATE, WARM_UP = 1.5e-3, 0.06
PIECES_IN_A_BATCH = 300

#: The Penn Treebank's spellings, and those that BERT has read.
SPELLINGS = {"-LRB-": "(", "-RRB-": ")", "-LCB-": "{", "-RCB-": "}", "``": '"', "''": '"', "`": "'"}


@dataclass
class Sentence:
    words: list[str]
    tags: list[str]
    phrases: dict[tuple[int, int], Label]
    pieces: list[int]  # the encoder's tokens
    owners: list[int]  # for each piece, its word: from 1, with [CLS] as 0 and [SEP] after the last


def read_sentences(path: str, encoder_name: str) -> list[Sentence]:
    tokenizer = transformers.AutoTokenizer.from_pretrained(encoder_name)
    most = transformers.AutoConfig.from_pretrained(encoder_name).max_position_embeddings
    sentences = []
    for number, tree in enumerate(read_treebank(path), 1):
        words = tree.leaves()
        tags = [node.label for node in tree.subtrees() if is_preterminal(node)]
        if len(tags) != len(words):
            raise InputError(f"in tree {number} of {path}, not every word has a tag of its own")
        spelled = [SPELLINGS.get(word, word).replace("\\", "") for word in words]
        encoded = tokenizer(spelled, is_split_into_words=True, verbose=False)
        if len(encoded.input_ids) > most:
            raise InputError(f"tree {number} of {path} is longer than the encoder's {most} tokens")
        owners = [0, *(word + 1 for word in encoded.word_ids()[1:-1]), len(words) + 1]
        phrases: dict[tuple[int, int], Label] = {}
        for start, end, label in phrases_under(tree, 0):
            phrases[start, end] = (*phrases.get((start, end), NO_PHRASE), label)
        sentences.append(Sentence(words, tags, phrases, encoded.input_ids, owners))
    return sentences


def is_preterminal(tree: Tree) -> bool:
    return len(tree.children) == 1 and isinstance(tree.children[0], str)


def phrases_under(tree: Tree, start: int) -> Iterator[tuple[int, int, str]]:
    for child in tree.children:
        end = start + len(child.leaves())
        if not is_preterminal(child):
            yield start, end, child.label
            yield from phrases_under(child, start)
        start = end


def build_tree(words: list[str], tags: list[str], phrases: dict[tuple[int, int], Label]) -> Tree:
    """Shorter phrases first, each takes the subtrees that begin within it."""
    starting_at = {start: Tree(tags[start], (word,)) for start, word in enumerate(words)}
    for start, end in sorted(phrases, key=lambda span: span[1] - span[0]):
        for label in reversed(phrases[start, end]):
            children = tuple(starting_at.pop(at) for at in range(start, end) if at in starting_at)
            starting_at[start] = Tree(label, children)
    return Tree("ROOT", tuple(starting_at[at] for at in sorted(starting_at)))


def batches(sentences: list[Sentence]) -> list[list[int]]:
    """The sentences' indices, in groups of about one length, so that little is padding."""
    groups: list[list[int]] = [[]]
    for index in sorted(range(len(sentences)), key=lambda at: (len(sentences[at].pieces), random.random())):
        if groups[-1] and (len(groups[-1]) + 1) * len(sentences[index].pieces) > PIECES_IN_A_BATCH:
            groups.append([])
        groups[-1].append(index)
    return random.sample(groups, len(groups))


def padded(rows: list[list[int]], padding: int) -> Tensor:
    return nn.utils.rnn.pad_sequence(list(map(torch.tensor, rows)), batch_first=True, padding_value=padding)


class Adapted(nn.Module):
    """A frozen linear map, plus a trained one of low rank (LoRA: Hu and others 2022)."""

    def __init__(self, frozen: nn.Linear) -> None:
        super().__init__()
        self.frozen = frozen
        self.down = nn.Linear(frozen.in_features, RANK, bias=False)
        self.up = nn.Linear(RANK, frozen.out_features)
        for weight in self.up.parameters():
            nn.init.zeros_(weight)

    def forward(self, vectors: Tensor) -> Tensor:
        return self.frozen(vectors) + self.up(self.down(vectors))


def load_encoder(name: str) -> nn.Module:
    """Only adapters are trained, which spares the gradients and the updates of all the weights of BERT."""
    encoder = transformers.BertModel.from_pretrained(
        name,
        dtype=torch.bfloat16 if has_bfloat16() else torch.float32,
        attn_implementation="eager",
        attention_probs_dropout_prob=0.0,
        add_pooling_layer=False,
    ).requires_grad_(False)
    layers = encoder.encoder.layer = encoder.encoder.layer[:LAYERS]
    for module in list(layers[round(FROZEN_SHARE * len(layers)) :].modules()):
        for attribute, child in module.named_children():
            if isinstance(child, nn.Linear):
                setattr(module, attribute, Adapted(child))
    return encoder


class SpanParser(nn.Module):
    def __init__(self, encoder_name: str, treebank: list[Sentence]) -> None:
        super().__init__()
        self.labels = [NO_PHRASE, *sorted({label for one in treebank for label in one.phrases.values()})]
        self.tags = sorted({tag for one in treebank for tag in one.tags})

        self.encoder = load_encoder(encoder_name)
        size = self.encoder.config.hidden_size
        self.tagger = nn.Linear(size, len(self.tags))
        self.boundary = nn.Linear(2 * size, 4 * SPAN_FEATURES)
        self.width = nn.Embedding.from_pretrained(torch.zeros(WIDTHS, SPAN_FEATURES), freeze=False)
        self.labeller = nn.Sequential(
            nn.LayerNorm(SPAN_FEATURES), nn.ReLU(), nn.Linear(SPAN_FEATURES, len(self.labels))
        )

    def forward(self, batch: list[Sentence]) -> tuple[Tensor, Tensor]:
        """The scores of spans, [batch, start, end, label], and of tags, [batch, word, tag]."""
        pieces, owners = padded([one.pieces for one in batch], 0), padded([one.owners for one in batch], -1)
        owned = owners[:, None, :] == torch.arange(owners.max() + 1)[:, None]
        with torch.autocast("cpu", torch.bfloat16, enabled=has_bfloat16()):
            vectors = self.encoder(pieces, attention_mask=owners >= 0).last_hidden_state
            words = (owned / owned.sum(2, keepdim=True).clamp(min=1)) @ vectors
            words = nn.functional.dropout(words, 0.1, self.training)
            # A position lies between two words. A span has the sum and the product of features of its two ends.
            positions = self.boundary(torch.cat([words[:, :-1], words[:, 1:]], 2))
            start, end, start_factor, end_factor = positions.chunk(4, 2)
            at = torch.arange(positions.shape[1])
            width = self.width((at - at[:, None]).clamp(0, WIDTHS - 1)).to(positions.dtype)
            spans = start[:, :, None] + end[:, None] + start_factor[:, :, None] * end_factor[:, None] + width
            return self.labeller(spans).float(), self.tagger(words[:, 1:-1]).float()

    def loss(self, batch: list[Sentence]) -> Tensor:
        scores, tag_scores = self(batch)
        lengths = [len(one.words) for one in batch]
        # A gold tree is not binary, so its weight is that of all the binary trees that agree with it.
        labels = torch.stack([self.gold_labels(sentence, scores.shape[1]) for sentence in batch])
        parsing = -Distribution("spans", {"score": scores}, lengths).log_prob({"score": labels}).sum()
        tags = padded([list(map(self.tags.index, one.tags)) for one in batch], -1)
        tagging = nn.functional.cross_entropy(tag_scores.mT, tags, ignore_index=-1, reduction="sum")
        return (parsing + tagging) / sum(lengths)

    def gold_labels(self, sentence: Sentence, positions: int) -> Tensor:
        """[start, end]: a gold phrase has its label, a span that crosses one has -1, and any other NO_PHRASE."""
        labels = torch.zeros(positions, positions, dtype=torch.int64)
        for (start, end), label in sentence.phrases.items():
            labels[:start, start + 1 : end] = labels[start + 1 : end, end + 1 :] = -1
            labels[start, end] = self.labels.index(label)
        return labels

    @torch.no_grad()
    def parse(self, batch: list[Sentence]) -> Iterator[Tree]:
        """The trees with the fewest wrong and missing phrases, in expectation (Goodman 1996)."""
        scores, tag_scores = self(batch)
        lengths = [len(one.words) for one in batch]
        gains = Distribution("spans", {"score": scores}, lengths).marginals["score"] - 0.5
        gains[..., 0] = 0
        best = Distribution("spans", {"score": gains}, lengths).best("score")
        for sentence, chosen, tags in zip(batch, best, tag_scores.argmax(2).tolist(), strict=True):
            phrases = {(start, end): self.labels[label] for start, end, label in chosen.tolist()}
            yield build_tree(sentence.words, [self.tags[tag] for tag in tags], phrases)


def has_bfloat16() -> bool:
    """Where the processor has bfloat16, training in it is the faster. Elsewhere it is far slower."""
    features = getattr(torch.cpu, "get_capabilities", dict)()
    return any(features.get(name) for name in ("avx512_bf16", "amx_bf16"))


def train(parser: SpanParser, treebank: list[Sentence], epochs: int, deadline: float) -> None:
    """The learning rate rises, and then falls to 0 at the last batch, or at the deadline if that comes first."""
    weights = [weight for weight in parser.parameters() if weight.requires_grad]
    optimizer = torch.optim.AdamW(weights, betas=(0.9, 0.98), fused=True)
    parser.train()
    began = time.monotonic()
    for epoch in range(epochs):
        losses, todo = [], batches(treebank)
        for step, batch in enumerate(todo):
            if (now := time.monotonic()) >= deadline:
                print(f"out of time in epoch {epoch + 1} of {epochs}: see --minutes", file=sys.stderr)
                return
            progress = max((epoch + (step + 0.5) / len(todo)) / epochs, (now - began) / (deadline - began))
            share = min(progress / WARM_UP, (1 - progress) / (1 - WARM_UP))
            optimizer.param_groups[0]["lr"] = share * LEARNING_RATE
            loss = parser.loss([treebank[index] for index in batch])
            loss.backward()
            nn.utils.clip_grad_norm_(weights, 1.0)
            optimizer.step()
            optimizer.zero_grad()
            losses.append(loss.item())
        mean, seconds = sum(losses) / len(losses), time.monotonic() - began
        print(f"epoch {epoch + 1}: loss {mean:.3f} a word, {seconds:.0f} s", file=sys.stderr)


def parse_all(parser: SpanParser, sentences: list[Sentence]) -> list[Tree]:
    parser.eval()
    trees: dict[int, Tree] = {}
    for batch in batches(sentences):
        trees.update(zip(batch, parser.parse([sentences[index] for index in batch]), strict=True))
    return [trees[index] for index in range(len(sentences))]


def main(arguments: list[str] | None = None) -> None:
    command = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    command.add_argument("train", help="a treebank: a file or a folder")
    command.add_argument("test", help="another, of which only the words are used")
    command.add_argument("-o", "--output", required=True, help="gets a tree a line")
    command.add_argument("--encoder", default="google-bert/bert-base-cased", help="a BERT's name or folder")
    command.add_argument("--epochs", type=int, default=4)
    command.add_argument("--minutes", type=float, default=23, help="when to end training, at the latest")
    command.add_argument("--seed", type=int, default=0)
    options = command.parse_args(arguments)
    deadline = time.monotonic() + 60 * options.minutes
    random.seed(options.seed)
    torch.manual_seed(options.seed)
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        treebank = read_sentences(options.train, options.encoder)
        test = read_sentences(options.test, options.encoder)
        parser = SpanParser(options.encoder, treebank)
        with open(options.output, "w", encoding="utf-8") as output:
            train(parser, treebank, options.epochs, deadline)
            output.writelines(f"{tree}\n" for tree in parse_all(parser, test))
    except (DeductiveError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
