"""`decode`: a sentence's tree by its posteriors, under one grammar or under several."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cache, partial

from deductive.basics.collector import collector_paused
from deductive.basics.errors import LimitError
from deductive.basics.terms import Helper, Value
from deductive.forest.building import keeps_a_stack
from deductive.forest.decoding.anchoring import AnchoredForest, Numbering, anchored_forest
from deductive.forest.decoding.choosing import NodeCosts, best_tree
from deductive.forest.decoding.likely import TooMany
from deductive.forest.decoding.phrases import phrase_costs
from deductive.forest.decoding.rules import RulePosteriors, rule_posteriors
from deductive.forest.decoding.trees import children_first, tree_of
from deductive.forest.deduction import Deduction
from deductive.parsing.origin import Origin
from deductive.trees.tree import Tree

#: The least expected count of an edge that is read, and the room for such edges. A small forest is read whole. Of a
#: larger one only the likely part is read, and more of it if that turns out to be too little.
_WHOLE, _ROOM = (1e-14, 3000), 2_000_000
_READINGS = {
    "max-rule": [_WHOLE, *((least, _ROOM) for least in (1e-3, 1e-4, 1e-5, 1e-7, 1e-10, 1e-14))],
    # The best tree by its phrases often has a rare rule.
    "max-constituent": [_WHOLE, *((least, _ROOM) for least in (1e-4, 1e-6, 1e-8, 1e-11, 1e-14))],
}
#: Beyond this product of an input's length and its grammar's facts, no time goes to an attempt to read it whole.
_SURELY_LARGE = 300_000
#: A reading is too little if it leaves out this share of all counts.
_MOST_LOST = 0.02
#: So it is unless the max-rule tree's weakest rule, and its lead over other trees, are so many times the least count.
#: What was left out might then have changed the tree.
_WEAKEST, _LEAD = 10, 50


def decoded_tree(origins: Sequence[Origin], method: str) -> Tree | None:
    """By "max-rule" or "max-constituent". `None` if no parse weighs anything, or the grammars' rules make no tree.

    Several origins are parses of one sentence, by grammars whose rules have the same labels. Their max-rule tree has
    the greatest product of all their posteriors, and the first one finishes it.
    """
    origins = [origin.of_nodes() for origin in origins]
    if not all(map(_has_posteriors, origins)):
        return None
    tree = None
    with _deduction(origins[0]) as deduction:
        size = deduction.session.size(deduction.given)
    for least, room in _READINGS[method][size.length * size.facts > _SURELY_LARGE :]:
        try:
            with collector_paused():
                found, is_enough = _decoded(origins, method, least, room)
        except TooMany:
            if (least, room) == _WHOLE:
                continue
            if tree:
                break
            hint = 'Use decode="best", or a grammar with shorter rules.'
            raise LimitError(f"the posteriors are spread over more than {room:,} rules", hint=hint) from None
        tree = found or tree
        if is_enough:
            break
    return tree and origins[0].finish(tree)


def _deduction(origin: Origin) -> AbstractContextManager[Deduction]:
    """On a long input that of the spec which stands in, unless its items hold stacks."""
    with origin.deduction(any_spec=True) as deduction:
        return origin.deduction(any_spec=not any(map(keeps_a_stack, deduction.session.program.rules)))


def _has_posteriors(origin: Origin) -> bool:
    with _deduction(origin) as deduction:
        return deduction.has_posterior()


def _decoded(origins: Sequence[Origin], method: str, least: float, room: int) -> tuple[Tree | None, bool]:
    """The tree by one reading, and whether that reading is enough."""
    nodes = Numbering()
    forests, rules = zip(*(_read(origin, nodes, least, room) for origin in origins), strict=True)
    with _deduction(origins[0]) as deduction:
        costs = _phrase_costs(origins[0], forests[0], nodes) if method == "max-constituent" else {}
        if (top := best_tree(rules, list(nodes), costs, deduction.session.clock.poll)) is None:
            return None, False
    branches = children_first(top)
    is_enough = all(forest.edges.lost < _MOST_LOST for forest in forests)
    if method == "max-rule":
        weakest = min([each.counts[branch.rule] for branch in branches for each in rules])
        is_enough &= weakest >= _WEAKEST * least and top.lead >= _LEAD * least
    return tree_of(branches, rules[0]), is_enough


def _unless_helper(label: Value | None) -> Value | None:
    return None if isinstance(label, Helper) else label


def _read(origin: Origin, nodes: Numbering, least: float, room: int) -> tuple[AnchoredForest, RulePosteriors]:
    grammar, is_lattice = origin.settings.grammar, origin.sentence.is_lattice
    with _deduction(origin) as deduction:
        session = deduction.session
        naming = session.once("rule labels", lambda: cache(grammar.rule_label if grammar else _unless_helper))
        forest = deduction.ask(partial(anchored_forest, least=least, room=room, is_lattice=is_lattice))
        return forest, rule_posteriors(forest, naming, nodes, least, room, session.clock.poll)


def _phrase_costs(origin: Origin, forest: AnchoredForest, nodes: Numbering) -> NodeCosts:
    grammar = origin.settings.grammar

    def shown(built: Value) -> Value | None:
        return _unless_helper(grammar.shown_label(built) if grammar else built)

    return phrase_costs(forest, shown, nodes, origin.engine.clock.poll)
