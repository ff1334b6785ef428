"""`decode`: a sentence's tree by its posteriors, under one grammar or under several."""

from collections.abc import Sequence
from functools import cache, partial

from deductive.basics.collector import collector_paused
from deductive.basics.errors import LimitError
from deductive.basics.terms import Helper, Value
from deductive.forest.decoding.anchoring import AnchoredForest, anchored_forest
from deductive.forest.decoding.choosing import NodeCosts, best_tree
from deductive.forest.decoding.likely import TooMany
from deductive.forest.decoding.phrases import phrase_costs
from deductive.forest.decoding.rules import RulePosteriors, rule_posteriors
from deductive.forest.decoding.trees import children_first, tree_of
from deductive.parsing.origin import Origin
from deductive.trees.tree import Tree

#: The least expected count of an edge that is read, and the room for such edges. A small forest is read whole. Of a
#: larger one only the likely part is read, and more of it if that turns out to be too little.
_READINGS = (1e-14, 3000), *((10.0**-exponent, 2_000_000) for exponent in (4, 6, 8, 11, 14))
#: A reading is too little if it leaves out this share of all counts.
_MOST_LOST = 0.005
#: So it is if the max-rule tree has a rule within this factor of being left out, since a better one may have been.
_MARGIN = 10


def decoded_tree(origins: Sequence[Origin], method: str) -> Tree | None:
    """By "max-rule" or "max-constituent". `None` if no parse weighs anything, or the grammars' rules make no tree.

    Several origins are parses of one sentence, by grammars whose rules have the same labels. Their max-rule tree has
    the greatest product of all their posteriors, and the first one finishes it.
    """
    origins = [origin.of_nodes() for origin in origins]
    if not all(map(_has_posteriors, origins)):
        return None
    tree = None
    for least, room in _READINGS:
        try:
            with collector_paused():
                found, is_enough = _decoded(origins, method, least, room)
        except TooMany:
            if room < _READINGS[-1][1]:
                continue
            if tree:
                break
            hint = 'Use decode="best", or a grammar with shorter rules.'
            raise LimitError(f"the posteriors are spread over more than {room:,} rules", hint=hint) from None
        tree = found or tree
        if is_enough:
            break
    return tree and origins[0].finish(tree)


def _has_posteriors(origin: Origin) -> bool:
    with origin.deduction() as deduction:
        return deduction.has_posterior()


def _decoded(origins: Sequence[Origin], method: str, least: float, room: int) -> tuple[Tree | None, bool]:
    """The tree by one reading, and whether that reading is enough."""
    forests, rules = zip(*(_read(origin, least, room) for origin in origins), strict=True)
    with origins[0].deduction() as deduction:
        costs = _phrase_costs(origins[0], forests[0]) if method == "max-constituent" else {}
        if (top := best_tree(rules, costs, deduction.session.clock.poll)) is None:
            return None, False
    used = [branch.rule for branch in children_first(top)] if method == "max-rule" else []
    has_margin = all(each.counts[rule] >= _MARGIN * least for each in rules for rule in used)
    return tree_of(top, rules[0]), has_margin and all(forest.edges.lost < _MOST_LOST for forest in forests)


def _unless_helper(label: Value | None) -> Value | None:
    return None if isinstance(label, Helper) else label


def _read(origin: Origin, least: float, room: int) -> tuple[AnchoredForest, RulePosteriors]:
    grammar, is_lattice = origin.settings.grammar, origin.sentence.is_lattice
    with origin.deduction() as deduction:
        session = deduction.session
        naming = session.once("rule labels", lambda: cache(grammar.rule_label if grammar else _unless_helper))
        forest = deduction.ask(partial(anchored_forest, least=least, room=room, is_lattice=is_lattice))
        return forest, rule_posteriors(forest, naming, least, room, session.clock.poll)


def _phrase_costs(origin: Origin, forest: AnchoredForest) -> NodeCosts:
    grammar = origin.settings.grammar

    def shown(built: Value) -> Value | None:
        return _unless_helper(grammar.shown_label(built) if grammar else built)

    return phrase_costs(forest, shown, origin.engine.clock.poll)
