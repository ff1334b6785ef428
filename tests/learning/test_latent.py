"""Splitting symbols: what training keeps true, and what the model is."""

import math
import pickle
import random
import re
from collections import Counter
from functools import cache
from itertools import accumulate, groupby, islice, pairwise, product

import numpy as np
import pytest

from deductive import Grammar, Parser, PrefixParser, Tree
from deductive.basics.errors import InputError
from deductive.forest.kept import Blocks
from deductive.learning import evaluate, induce, read_treebank
from deductive.learning.em import expect, rounds
from deductive.learning.latent.estimation import relative_weights
from deductive.learning.latent.merging import merging_losses
from deductive.learning.latent.substates import Layout
from deductive.learning.latent.training import Training
from deductive.workbench.grammar_tools.tree_weight import weigh
from tests.support import ROOT

HARBOUR = list(read_treebank(ROOT / "docs" / "examples" / "harbour.mrg"))
SENTENCE = ["The", "crew", "painted", "the", "boat", "."]
PARSE = "(ROOT (S (NP (DT The) (NN crew)) (VP (VBD painted) (NP (DT the) (NN boat))) (. .)))"


def trees_of(*texts):
    return [Tree.from_string(text) for text in texts]


@cache
def harbour(grammars=1, seed=0):
    return induce(HARBOUR, latent=2, grammars=grammars, seed=seed)


def attachments(count, seed):
    """`with` attaches to the verb and `of` to the noun, which only a split of `PP` and `P` can tell."""
    rng = random.Random(seed)
    for _ in range(count):
        subject, thing, other = (f"(NP (N {rng.choice(['gulls', 'nets', 'ropes'])}))" for _ in range(3))
        rest = rng.choice([f"{thing} (PP (P with) {other})", f"(NP {thing} (PP (P of) {other}))"])
        yield Tree.from_string(f"(ROOT (S {subject} (VP (V haul) {rest})))")


def test_substates_learn_what_the_labels_do_not_show():
    gold = list(attachments(20, 1))

    def f1(count):
        parser = Parser("cky", induce(attachments(200, 0), latent=count))
        return evaluate(gold, [parser.parse(tree.leaves()).tree for tree in gold]).overall.f1

    assert f1(0) < 98 and f1(2) == 100


def test_with_no_splitting_the_weights_are_relative_frequencies():
    trees = trees_of("(S (N a) (V b))", "(S (N a) (V b) (N c))", "(S (N c) (V b) (N c) (N a))", "(S (V d))")
    model = induce(trees, latent=0, smoothing=0, rare=0)
    found = {str(rule): rule.weight for rule in model.productions if "<tagged" not in str(rule)}
    assert found == pytest.approx(
        {
            "ROOT -> S": 1,
            "S -> N V": 1 / 4,
            "S -> @S N": 2 / 4,
            "S -> V": 1 / 4,
            "@S -> N V": 2 / 3,
            "@S -> @S N": 1 / 3,
            "N -> 'a'": 3 / 6,
            "N -> 'c'": 3 / 6,
            "V -> 'b'": 3 / 4,
            "V -> 'd'": 1 / 4,
        }
    )


@pytest.mark.parametrize("smoothing", [0, 1])
def test_the_likelihood_never_falls_in_a_phase_of_plain_em(smoothing):
    training, steps = Training(HARBOUR, smoothing, 2), []
    substates = training.unsplit
    for _ in range(3):
        substates = training.round(substates, 0, 0, steps.append)
    phases = [list(own) for _, own in groupby(steps, lambda step: step.phase)]
    plain = [[step.log_likelihood for step in own] for own in phases if not own[0].is_held_out]
    assert len(plain) == (3 if smoothing else 9) and plain[-1][-1] > plain[0][-1] > plain[0][0]
    assert all(later >= earlier - 1e-9 for logs in plain for earlier, later in pairwise(logs))


def test_a_fold_that_is_held_out_cannot_lean_on_its_own_counts():
    # Each tree has a label of its own, and the rule for that is all but impossible to the others.
    training, steps = Training([Tree.from_string(f"(X{n} (T a))") for n in range(5)], 1, 0), []
    training.round(training.unsplit, 0, 0, steps.append)
    assert [step.log_likelihood for step in steps if not step.is_held_out][-1] == pytest.approx(
        5 * math.log(0.2)
    )
    assert steps[-1].log_likelihood < 5 * math.log(1e-6)


def test_a_round_splits_all_but_the_root_and_merges_half_of_the_splits_back():
    training = Training(HARBOUR, 1.0, 2)
    count = len(training.unsplit.layout.paths) - 1
    paths = training.round(training.unsplit, 0, 0).layout.paths
    assert paths["ROOT"] == ["0"]
    assert Counter(map(tuple, paths.values())) == {("0",): 1 + count // 2, ("0", "1"): count - count // 2}


def test_the_likelihood_and_the_loss_of_a_merge_are_those_of_all_ways_to_choose_the_substates():
    training = Training(trees_of("(S (N a) (V b))", "(S (N b) (V b))"), 0, 0)
    paths = {symbol: ["0"] if symbol == "ROOT" else ["0", "1"] for symbol in training.skeleton.phrases}
    split = training.unsplit.regrouped(layout := Layout(training.skeleton, paths))
    split.counts[:] *= np.random.default_rng(0).uniform(0.1, 2, layout.size)
    weights = relative_weights(split)
    top, sentence = layout.of_phrase(weights, "ROOT", ("S",)), layout.of_phrase(weights, "S", ("N", "V"))
    nouns, verbs = layout.of_words(weights, "N"), layout.of_words(weights, "V")

    def log_likelihood(nouns):
        return sum(
            math.log(sum(top[0, s] * sentence[s, n, v] * nouns[n, word] * verbs[v, 0] for s, n, v in ways))
            for word in (0, 1)
        )

    ways = list(product((0, 1), repeat=3))
    ((forests, rules),) = training.skeleton.folds(1)
    blocks = Blocks(forests, np.array([layout.places[rule] for rule in rules]))
    assert forests.weigh(weights, blocks).log_values.sum() == pytest.approx(log_likelihood(nouns))
    # `N` is in each tree once, so the estimate is exact.
    merged = np.tile(np.average(nouns, axis=0, weights=split.totals("N")), (2, 1))
    loss = merging_losses(split, rules, forests.parts(weights, blocks))[list(paths).index("N"), 0]
    assert loss == pytest.approx(log_likelihood(nouns) - log_likelihood(merged))


def test_the_seed_alone_decides_the_model():
    assert induce(HARBOUR, latent=2, jobs=2).to_text() == harbour().to_text() != harbour(seed=1).to_text()


@pytest.mark.parametrize("grammars", [1, 3])
def test_the_model_is_a_pcfg_that_reads_back_unchanged(grammars):
    model, sums = harbour(grammars), Counter()
    for rule in model.productions:
        sums[rule.lhs] += rule.weight
    assert sums == pytest.approx(dict.fromkeys(model.nonterminals, 1))
    assert model.to_text().startswith("%model latent 1\n")
    assert Grammar.from_string(model.to_text()) == model == pickle.loads(pickle.dumps(model))
    with pytest.raises(InputError, match="version 2 of its format"):
        Grammar.from_string(model.to_text().replace("latent 1", "latent 2", 1))


@pytest.mark.parametrize("grammars", [1, 3])
def test_every_spec_and_the_prefix_parser_give_it_one_value(grammars):
    model = harbour(grammars)
    values = [
        Parser(spec, model, "inside", prune=False).parse(SENTENCE).log_value
        for spec in ("cky", "earley", "left-corner")
    ]
    assert values == pytest.approx([values[0]] * 3)
    state = PrefixParser(model).start()
    assert sum(state.next_words().values()) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("grammars", [1, 3])
def test_it_reads_unknown_and_tagged_words_and_shows_the_labels_of_the_treebank(grammars):
    parser = Parser(None, harbour(grammars))
    assert str(parser.parse(SENTENCE).tree) == PARSE
    tree = parser.parse(["Gulls", "pilot", "ferries", "."], ["NNS", "VBD", "NNS", "."]).tree
    assert str(tree) == "(ROOT (S (NP (NNS Gulls)) (VP (VBD pilot) (NP (NNS ferries))) (. .)))"
    tree = Parser(None, harbour(grammars), start="NP").parse("the boat").tree
    assert str(tree) == "(NP (DT the) (NN boat))"


@pytest.mark.parametrize("grammars", [1, 3])
def test_a_given_tree_weighs_what_its_best_derivation_does(grammars):
    best = Parser("cky", harbour(grammars), decode="best", prune=False).parse(SENTENCE).tree
    assert weigh(harbour(grammars), str(best)).log_weight == pytest.approx(best.log_weight)


def test_a_mixture_weighs_a_sentence_as_the_mean_of_its_grammars_and_its_first_is_that_of_the_seed():
    def value(grammar):
        return Parser("cky", grammar, "inside", prune=False).parse(SENTENCE).value

    values = list(map(value, harbour(3).members))
    assert len(set(values)) == 3 and 3 * values[0] == pytest.approx(value(harbour()))
    for semiring in "inside", "viterbi":
        whole, apart = (
            Parser("cky", harbour(3), semiring, prune=False, decode=decode).parse(SENTENCE)
            for decode in ("best", "max-rule")
        )
        assert apart.value == pytest.approx(whole.value) and apart.posteriors() == pytest.approx(
            whole.posteriors()
        )
    assert value(harbour(3)) == pytest.approx(sum(values))
    nothing = Parser(None, harbour(3)).parse(". .")
    assert (nothing.value, nothing.log_value, nothing.tree) == (0, None, None)
    assert pickle.loads(pickle.dumps(Parser(None, harbour(3)).parse(SENTENCE))).tree == Tree.from_string(
        PARSE
    )


def test_it_parses_whatever_the_unsplit_grammar_does():
    rng, unsplit = random.Random(0), Parser("cky", induce(HARBOUR, latent=0, smoothing=0), "boolean")
    split = Parser("cky", induce(HARBOUR, latent=3, smoothing=0), "boolean")
    words = [word for tree in HARBOUR for word in tree.leaves()]
    sentences = [[rng.choice(words) if rng.random() < 0.2 else w for w in t.leaves()] for t in HARBOUR * 8]
    parsed = [unsplit.parse(sentence).value for sentence in sentences]
    assert [split.parse(sentence).value for sentence in sentences] == parsed and 20 < sum(parsed) < len(
        parsed
    )


def test_odd_labels_and_words_with_no_tag_come_back_as_they_were():
    (tree,) = trees_of("(ROOT (S^1 (@X (A 猫) (A% 猫)) は (A (A/rarer 魚) (ROOT (B x))) (@S^1 y)))")
    model = Grammar.from_string(induce([tree] * 4, latent=2, grammars=2).to_text())
    assert Parser(None, model).parse(tree.leaves()).tree == tree


@pytest.mark.parametrize(
    ("trees", "options", "message"),
    [
        (HARBOUR[:3], {"latent": 1}, "3 trees is too small to split"),
        (HARBOUR[:9], {"latent": 4}, r"too small to split 4 times(?s:.*)at most 3"),
        ([], {"latent": 1}, "no trees"),
        (HARBOUR, {"latent": -1}, "rounds is -1"),
        (HARBOUR, {"latent": 1.5}, "rounds is 1.5"),
        (HARBOUR, {"latent": 1, "grammars": 0}, "grammars is 0"),
        (HARBOUR, {"latent": 1, "seed": -1}, "seed is -1"),
        (HARBOUR, {"grammars": 2}, "latent substates"),
        (HARBOUR, {"latent": 1, "markov": 0}, "take the place of"),
    ],
)
def test_what_cannot_be_learned_is_refused(trees, options, message):
    with pytest.raises(InputError, match=message):
        induce(trees, **options)


@pytest.mark.parametrize("grammars", [1, 3])
def test_the_tree_has_the_greatest_product_of_posteriors_among_all_trees(grammars):
    # The treebank has both attachments alike, so the grammars disagree.
    rng, words = random.Random(1), ["gulls", "haul", "nets", "of", "ropes", "with", "nets"]
    swapped = (
        str(tree).replace("with", "of") if rng.random() < 0.5 else str(tree) for tree in attachments(12, 0)
    )
    rare = "(ROOT (S (NP (N gulls)) (VP (V haul) (NP (NP (N nets)) (PP (P with) (NP (N ropes)))))))"
    model = induce(trees_of(*swapped, rare), latent=1, grammars=grammars, rare=0)

    def rules_of(tree, start=0):
        """As the model binarizes them, with the bounds of the children."""
        if isinstance(tree.children[0], str):
            return [(tree.label, start)]
        label, children = tree.label, tree.children
        if len(children) > 2:
            children = Tree(f"@{label}", children[:-1]), children[-1]
        bounds = list(accumulate((len(child.leaves()) for child in children), initial=start))
        below = [rule for child, at in zip(children, bounds, strict=False) for rule in rules_of(child, at)]
        return [(label, *(child.label for child in children), *bounds), *below]

    scores = Counter()
    for member in model.members or [model]:
        weights, posteriors = Counter(), Counter()
        for tree in Parser("cky", member, prune=False).parse(words).trees():
            weights[tree] += math.exp(tree.log_weight)
        for tree, weight in weights.items():
            posteriors.update(dict.fromkeys(rules_of(tree), weight / weights.total()))
        for tree in weights:
            scores[tree] += sum(math.log(posteriors[rule]) for rule in rules_of(tree))
    assert len(scores) > 2
    assert Parser(None, model).parse(words).tree == max(scores, key=scores.get)
    best = Parser(None, model, decode="best").parse(words)
    assert best.tree.log_weight == pytest.approx(best.log_value)


@pytest.mark.parametrize("grammars", [1, 3])
def test_by_default_it_is_pruned_by_its_unsplit_grammar_and_gives_the_sum_of_the_derivations(grammars):
    model = harbour(grammars)
    exhaustive = Parser("cky", model, "inside", prune=False).parse(SENTENCE)
    pruned = Parser(None, model).parse(SENTENCE)
    assert (exhaustive.exact, pruned.exact) == (True, False)
    assert pruned.stats.items < exhaustive.stats.items and pruned.value == pytest.approx(
        exhaustive.value, rel=0.01
    )
    assert Parser(None, model, threshold=0).parse(SENTENCE).value == pytest.approx(exhaustive.value)
    assert Parser(None, model, "counting").parse(SENTENCE).exact
    (first,) = islice(rounds(model, [SENTENCE], expect), 1)
    assert first.log_likelihood == pytest.approx(exhaustive.log_value, abs=1e-9)


def test_a_deep_hierarchy_has_a_level_in_the_middle():
    model = induce(attachments(40, 0), latent=5)
    assert [re.sub(level, "", "NP^01101") for level in model.levels] == ["NP", "NP^011"]
    (tree,) = attachments(1, 3)
    assert Parser(None, model).parse(tree.leaves()).tree == tree
