"""`decode`: a sentence's tree by its posteriors, under one grammar or under several."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial

from deductive.basics.collector import collector_paused
from deductive.basics.errors import LimitError
from deductive.basics.terms import Helper, Value
from deductive.forest.decoding.anchoring import Anchored, AnchoredForest, anchored_forest
from deductive.forest.decoding.likely import TooMany
from deductive.forest.decoding.max_constituent import likeliest_values, majority, max_constituent
from deductive.forest.decoding.max_rule import Chosen, max_rule
from deductive.forest.decoding.rules import RulePosteriors, rule_posteriors
from deductive.forest.decoding.trees import Branch, branches, tree_of
from deductive.parsing.origin import Origin
from deductive.trees.tree import Tree

#: The least expected count of an edge that is read, and the room for such edges. A small forest is read whole. Of a
#: larger one only the likely part is read, and more of it if that turns out to be too little.
_READINGS = (1e-14, 3000), *((10.0**-exponent, 2_000_000) for exponent in (4, 6, 8, 11, 14))
#: A reading is enough if it leaves out less than this share of all counts, and no rule of its tree was nearly left out.
_MOST_LOST, _MARGIN = 0.005, 10


def decoded_tree(origins: Sequence[Origin], method: str) -> Tree | None:
    """By "max-rule" or "max-constituent". `None` if a parse weighs nothing, or the grammars' rules make no tree.

    Several origins are parses of one sentence, by grammars whose rules have the same labels. Their max-rule tree has
    the greatest product of all their posteriors, and the first one finishes it.
    """
    origins = [origin.of_nodes() for origin in origins]
    if not all(map(_has_posteriors, origins)):
        return None
    found, is_cut_short = None, False
    for least, room in _READINGS:
        with suppress(TooMany), collector_paused():
            is_cut_short = True
            forests, rules = zip(*(_read(origin, least, room) for origin in origins), strict=True)
            is_cut_short = False
            if chosen := max_rule(rules):
                found = forests[0], rules[0], chosen
                weakest = min(each.counts[rule] for each in rules for rule in chosen.items())
                if weakest >= _MARGIN * least and all(forest.edges.lost < _MOST_LOST for forest in forests):
                    break
        if is_cut_short and room == _READINGS[-1][1]:
            if found:
                break
            hint = 'Use decode="best", or a grammar with shorter rules.'
            raise LimitError(f"the posteriors are spread over more than {room:,} rules", hint=hint)
    if found is None:
        return None
    forest, own, chosen = found
    with origins[0].deduction():
        tree = (
            _of_rules(own, chosen) if method == "max-rule" else _of_phrases(origins[0], forest, own, chosen)
        )
    return origins[0].finish(tree)


def _has_posteriors(origin: Origin) -> bool:
    with origin.deduction() as deduction:
        return deduction.has_posterior()


def _unless_helper(label: Value | None) -> Value | None:
    return None if isinstance(label, Helper) else label


def _read(origin: Origin, least: float, room: int) -> tuple[AnchoredForest, RulePosteriors]:
    grammar, is_lattice = origin.settings.grammar, origin.sentence.is_lattice
    with origin.deduction() as deduction:
        session = deduction.session
        naming = session.once("rule labels", lambda: cache(grammar.rule_label if grammar else _unless_helper))
        forest = deduction.ask(partial(anchored_forest, least=least, room=room, is_lattice=is_lattice))
        return forest, rule_posteriors(forest, naming, least, room, session.clock.poll)


def _of_rules(rules: RulePosteriors, chosen: Chosen) -> Tree:
    def value(branch: Branch) -> Value:
        return rules.built.get((branch.node, chosen[branch.node]), branch.node.label)

    return tree_of(branches(chosen), value)


def _of_phrases(origin: Origin, forest: AnchoredForest, rules: RulePosteriors, guide: Chosen) -> Tree:
    grammar = origin.settings.grammar

    def shown(built: Value) -> Value | None:
        return _unless_helper(grammar.shown_label(built) if grammar else built)

    def value(branch: Branch) -> Value:
        node: Anchored = branch.node
        if (rule := (node, tuple(child.node for child in branch.children))) in rules.built:
            return rules.built[rule]
        built = likeliest.get(node, node.label)
        return grammar.detached(built) if grammar else built

    likeliest = likeliest_values(rules)
    return tree_of(max_constituent(majority(forest, shown, origin.engine.clock.poll), rules, guide), value)
