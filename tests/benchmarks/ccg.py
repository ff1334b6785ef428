"""CCG on a lexicon of hundreds of categories and sentences of 20 words, beside NLTK's CCGChartParser.

python -m tests.benchmarks.ccg [--sentences N] [--ambiguity N] [--mended]

The lexicon is drawn at random from English-like frames, with `--ambiguity` categories for each word, and each sentence
is drawn from the lexicon. Both sides have application, composition and type raising. NLTK only fills its chart.
If it is `--mended` it tells slashes apart, and its chart is smaller. Deductive also counts the derivations and builds
one. It makes its parser inside the timing of a first pass, and a second pass shows its pace on a long corpus.
"""

import argparse
import itertools
import time
from contextlib import nullcontext
from random import Random

from tests.benchmarks.isolation import in_a_new_process

LENGTH = 20
_CLAUSES = ["S", "S[dcl]", "S[b]", "S[to]", "S[ng]", "S[pss]"]
_COMPLEMENTS = ["NP", "PP", "S[em]", r"(S[to]\NP)", r"(S[b]\NP)", r"(S[ng]\NP)", "PR"]
_FUNCTION_WORDS = [
    *(
        "N",
        "NP",
        "PP",
        "PR",
        "N/N",
        "NP/N",
        "PP/NP",
        "N/PP",
        "S[em]/S",
        "S/S",
        r"S\S",
        r"(S\S)/NP",
        r"(N\N)/NP",
    ),
    *(r"(NP\NP)/NP", r"(NP/N)\NP", r"(S\NP)\(S\NP)", r"(S\NP)/(S\NP)", r"((S\NP)\(S\NP))/NP", "(N/N)/(N/N)"),
    *(r"(N\N)/(S/NP)", r"(N\N)/(S\NP)", r"var\.,var/.,var"),
]
_VERBS = [
    "/".join([rf"({clause}\NP)", *frame])
    for clause in _CLAUSES
    for size in range(3)
    for frame in itertools.product(_COMPLEMENTS, repeat=size)
]
_FRAMES = [[], [], ["NP"], ["NP"], *([complement] for complement in _COMPLEMENTS), ["PP", "NP"], ["NP", "NP"]]
_PHRASES = {
    "S": [["NP", r"(S\NP)"]] * 4 + [["S", r"(S\S)/NP", "NP"], ["S", r"var\.,var/.,var", "S"]],
    "S[em]": [["S[em]/S", "S"]],
    "NP": [["NP/N", "N"]] * 4 + [None] * 3 + [["NP", r"(NP\NP)/NP", "NP"], ["NP", r"var\.,var/.,var", "NP"]],
    "N": [None] * 5 + [["N/N", "N"]] * 2 + [["N", r"(N\N)/(S/NP)", "NP", r"(S\NP)/NP"]],
    "PP": [["PP/NP", "NP"]],
} | {
    rf"({clause}\NP)": [
        ["/".join([rf"({clause}\NP)", *frame]), *frame[::-1]] if frame else None for frame in _FRAMES
    ]
    for clause in _CLAUSES
}


def problem(sentences, ambiguity):
    """A lexicon's text and its sentences. Each word has one category that they need, and so many in all."""
    random, categories = Random(0), _FUNCTION_WORDS + _VERBS
    lines = [":- S, NP, N, PP, PR"]
    for number, own in enumerate(categories):
        for copy in range(3):
            others = [
                random.choice(random.choice([_FUNCTION_WORDS[:-1], _VERBS])) for _ in range(ambiguity - 1)
            ]
            lines += [f"w{number}_{copy} => {category}" for category in dict.fromkeys([own, *others])]

    def words(category, depth):
        phrase = random.choice(_PHRASES.get(category, [None])) if depth < 9 else None
        if phrase:
            return [word for part in phrase for word in words(part, depth + 1)]
        return [f"w{categories.index(category)}_{random.randrange(3)}" if category in categories else None]

    drawn = (words("S", 0) for _ in itertools.count())
    fitting = (sentence for sentence in drawn if len(sentence) == LENGTH and all(sentence))
    return "\n".join(lines), list(itertools.islice(fitting, sentences))


def _ours(text, sentences, spec):
    """CPU seconds of the first pass, and of a second."""
    from deductive import Grammar, Parser

    # So that the spec is compiled, as it is after its first use on a machine.
    Parser(spec, Grammar.from_string(":- A\na => A", "ccg"), backend="native").parse("a").tree  # noqa: B018
    grammar, times = Grammar.from_string(text, "ccg"), [time.process_time()]
    parser = Parser(spec, grammar, backend="native")
    for _ in range(2):
        answers = [(result.value, result.tree) for result in map(parser.parse, sentences)]
        times.append(time.process_time())
    assert all(tree for _, tree in answers)
    return times[1] - times[0], times[2] - times[1]


def _theirs(text, sentences, mended):
    from tests.ccg import peer

    parser = peer.parser(text, peer.APPLICATION + peer.COMPOSITION + peer.RAISING)
    begun = time.process_time()
    with peer.telling_slashes_apart() if mended else nullcontext():
        for words in sentences:
            assert any(
                peer.filled_chart(parser, words).select(start=0, end=LENGTH, lhs=parser.lexicon().start())
            )
    return time.process_time() - begun


def main():
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("--sentences", type=int, default=50, metavar="N")
    options.add_argument("--ambiguity", type=int, default=7, metavar="N")
    options.add_argument("--mended", action="store_true")
    given = options.parse_args()
    text, sentences = problem(given.sentences, given.ambiguity)
    theirs = in_a_new_process(_theirs, text, sentences, given.mended)[0]
    print(
        f"{len(_FUNCTION_WORDS + _VERBS)} categories, {len(sentences)} sentences; NLTK takes {theirs:.1f} s"
    )
    print(f"{'spec':10}{'first, s':>10}{'ratio':>8}{'again, s':>10}{'ratio':>8}")
    for spec in "ccg", "ccg-all":
        first, again = in_a_new_process(_ours, text, sentences, spec)[0]
        print(f"{spec:10}{first:10.3f}{theirs / first:8.0f}{again:10.3f}{theirs / again:8.0f}")


if __name__ == "__main__":
    main()
