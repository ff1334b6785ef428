"""A Markovized LCFRS read off the Alpino treebank, as facts for lcfrs.rules.

Tags stand for words, and punctuation is left out.
"""

import gzip
from collections import Counter, defaultdict
from pathlib import Path
from xml.etree import ElementTree

from tests.support import DATA

SPEC = Path(__file__).with_name("lcfrs.rules")
TREEBANK = DATA / "alpino" / "alpino.xml.gz"


def read(node):
    """A tag and its position, or a label and its children."""
    if "word" in node.attrib:
        return None if node.get("pos") == "punct" else (node.get("pos"), int(node.get("begin")))
    children = [child for child in map(read, node.findall("node")) if child]
    return (node.get("cat").upper(), children) if children else None


def leaves(tree):
    return (
        [tree[::-1]]
        if isinstance(tree[1], int)
        else sorted(leaf for child in tree[1] for leaf in leaves(child))
    )


def fanout(positions):
    return sum(i - 1 not in positions for i in positions)


def interleaving(left, right):
    """`01_0`: a run of the left child, one of the right, a gap, and another of the left."""
    text = ""
    for i in sorted(left | right):
        own = left if i in left else right
        text += "_" * (bool(text) and i - 1 not in left | right) + "01"[own is right] * (i - 1 not in own)
    return text


def extract(tree, number, rules):
    """Adds the tree's binarized rules, and gives its symbol and its positions."""
    label, below = tree
    if isinstance(below, int):
        return label, {number[below]}
    (left, covered), *rest = sorted(
        (extract(child, number, rules) for child in below), key=lambda child: min(child[1])
    )
    if not rest:
        rules.append(("_".join("0" * fanout(covered)), parent := f"{label}_{fanout(covered)}", left))
        return parent, covered
    for count, (right, more) in enumerate(rest, 1):
        parent = (label if count == len(rest) else f"{label}|{right}") + f"_{fanout(covered | more)}"
        rules.append((interleaving(covered, more), parent, left, right))
        left, covered = parent, covered | more
    return left, covered


def load(length):
    """The facts, and the tags of each sentence of this length."""
    counts, sentences = Counter(), []
    for sentence in ElementTree.fromstring(gzip.decompress(TREEBANK.read_bytes())):
        if tree := read(sentence.find("node")):
            words, rules = leaves(tree), []
            extract(tree, {position: i for i, (position, _) in enumerate(words)}, rules)
            if len(dict(words)) == len(words) and all(rule[0].count("_") < 2 for rule in rules):
                counts.update(rules)
                sentences.append([tag for _, tag in words])
    totals, facts = Counter(), defaultdict(dict)
    for rule, count in counts.items():
        totals[rule[1]] += count
    for rule, count in counts.items():
        facts[f"y{rule[0]}"][rule[1:]] = count / totals[rule[1]]
    entries = [(tag, tag) for tag in sorted({tag for tags in sentences for tag in tags})]
    return {**facts, "entry": entries}, [tags for tags in sentences if len(tags) == length]
