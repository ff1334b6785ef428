"""From a parser's settings and a tree to its replay: the grammar to use, and the searches to try."""

from functools import cached_property, partial
from typing import NamedTuple

from attrs import evolve

from deductive.basics.collector import collector_paused
from deductive.basics.errors import InputError
from deductive.basics.terms import Fact, Helper, Value
from deductive.compiler.agenda.plan import Plan
from deductive.forest.building import keeps_a_stack
from deductive.grammars.grammar import Grammar
from deductive.grammars.plain import PlainGrammar
from deductive.language.syntax import Program
from deductive.parsing.engine import Engine
from deductive.parsing.origin import Origin
from deductive.parsing.replay import placing, target
from deductive.parsing.replay.outline import Outline
from deductive.parsing.replay.replay import Replay, tree_of
from deductive.parsing.replay.rows import Rows
from deductive.parsing.replay.search import Guide, GuidedChart
from deductive.parsing.sentences import read_sentence
from deductive.parsing.settings import Settings
from deductive.runtime.python.backend import PythonBackend
from deductive.runtime.python.chart import Entry
from deductive.runtime.search import Search
from deductive.trees.brackets import label_text
from deductive.trees.tree import Tree

#: Unless a limit is given, a search may have this many items, and this many more for each node and word.
_ITEMS, _ITEMS_PER_NODE = 100_000, 100


def require_trees(program: Program) -> None:
    if not program.builds_trees:
        hint = "No rule of it says `builds` after its consequent."
        raise InputError(f"spec {program.name} builds no trees, so it cannot replay one", hint=hint)


class _Attempt:
    """One way to search.

    The first is `trusting`: it takes it that the spec uses a production where the tree has it, and that the items of
    the tree's own derivation are enough to meet its side conditions. The second takes nothing for granted.
    """

    def __init__(self, program: Program, placed: list[str], trusting: bool) -> None:
        self.trusting, self.whole = trusting, placing.needed_whole(program, not trusting)
        self.program = placing.placed(placing.with_trees_in_sentences(program), placed * trusting, self.whole)
        self.plan: Plan | None = None


class _Prepared:
    """What is kept for one grammar."""

    def __init__(self, grammar: Grammar | None) -> None:
        self.grammar, self._engines = grammar, dict[_Attempt, Engine]()

    @cached_property
    def helpers(self) -> target.Helpers:
        assert isinstance(self.grammar, PlainGrammar)
        return target.helpers_of(self.grammar)

    def engine(self, attempt: _Attempt, given: Settings) -> Engine:
        """It has the parser's inputs, and nothing of its search."""
        if attempt not in self._engines:
            search = Search(scoring=given.search.scoring)
            plain = Settings(attempt.program, self.grammar, given.facts, given.semiring, search, "python")
            settings = evolve(plain, prune=False, functions=given.functions, scores=given.scores)
            session = self._engines.setdefault(attempt, Engine(settings)).session
            attempt.plan = session.plan = attempt.plan or session.plan  # No grammar changes it.
        return self._engines[attempt]


class _Task(NamedTuple):
    """`outline` is of the tree as the spec builds it, and `facts` are its productions in their places."""

    tree: Tree
    tokens: list[str]
    outline: Outline
    facts: dict[str, list[Fact]]
    prepared: _Prepared


class Replayer:
    """Hold the parser's lock."""

    def __init__(self, settings: Settings) -> None:
        program, grammar = settings.program, settings.grammar
        require_trees(program)
        if grammar and grammar.has_gaps:
            raise InputError("a replay follows context-free rules, and this grammar's phrases may have gaps")
        read = {name for name, relation in program.relations.items() if relation.kind == "grammar"}
        read -= settings.facts.keys()
        self._settings, self._prepared = settings, _Prepared(grammar)
        self._placed = [name for name in placing.RULE_RELATIONS if name in read]
        if grammar:
            self._has_own_rules = bool(self._placed) and not target.shows_its_rules(grammar)
        else:
            # Inputs that were given nothing must be meant for a grammar, and a plain one will say that it lacks them.
            has_inputs = any(relation.kind == "input" for relation in program.relations.values())
            is_given = bool(settings.facts or settings.functions or settings.scores)
            self._has_own_rules = bool(read) or (has_inputs and not is_given)
        #: On a stack a helper is a tree of its own, so such a spec is held to the binarized tree.
        self._stacks_helpers = "binary" in self._placed and any(map(keeps_a_stack, program.rules))
        self._attempts = [_Attempt(program, self._placed, trusting) for trusting in (True, False)]

    def replay(self, tree: Tree) -> Replay:
        if not isinstance(tree, Tree):
            hint = "Read one with `Tree.from_string`."
            raise InputError(f"a replay takes a Tree, and not a {type(tree).__name__}", hint=hint)
        if tree.label == "" and len(tree.children) == 1 and isinstance(tree.children[0], Tree):
            tree = tree.children[0]
        with collector_paused():
            task = self._task(tree)
            for attempt in self._attempts:
                rows = Rows(task.outline, partial(_fits, task), attempt.trusting)
                if found := self._search(task, attempt, rows):
                    return found
        unbuilt = target.first_unbuilt(task.outline, rows.built)
        reason = f"it never builds {unbuilt}" if unbuilt else "it builds each node, but reaches no goal"
        raise target.UnmadeTreeError(f"spec {self._settings.program.name} cannot make this tree: {reason}")

    def _task(self, tree: Tree) -> _Task:
        outline, prepared, settings = Outline(tree), self._prepared, self._settings
        if self._has_own_rules:
            prepared = _Prepared(target.own_grammar(outline, settings.program, settings.force))
        elif isinstance(prepared.grammar, PlainGrammar) and self._placed:
            target.require_rules(outline, prepared.grammar)
        facts = target.placed_facts(outline, is_binarized=False) if "production" in self._placed else {}
        if set(self._placed) - {"production"}:
            binarized = Outline(target.binarized(tree, prepared.helpers))
            facts |= target.placed_facts(binarized, is_binarized=True)
            outline = binarized if self._stacks_helpers else outline
        return _Task(tree, list(map(str, tree.leaves())), outline, facts, prepared)

    def _search(self, task: _Task, attempt: _Attempt, rows: Rows) -> Replay | None:
        settings, grammar = self._settings, task.prepared.grammar
        engine = task.prepared.engine(attempt, settings)
        origin = Origin(engine, read_sentence(task.tokens, None, grammar))

        def is_hidden(label: Value) -> bool:
            if type(label) is Helper:
                return not self._stacks_helpers
            return grammar is not None and grammar.shown_label(label) is None

        def confirms(goal: Entry) -> bool:
            return origin.finish(tree_of(chart, goal)) == task.tree

        # A feature tree shows what was bound above a node and beside it, which no rule knows as it builds the node.
        has_features = grammar is not None and grammar.kind == "feature"
        guide = Guide(rows, is_hidden, attempt.whole, confirms if has_features else None)
        limit = settings.search.max_items or _ITEMS + _ITEMS_PER_NODE * len(task.outline.nodes)
        with engine.timed(settings.timeout):
            deduction = origin.first_attempt()
            session, backend = deduction.session, deduction.session.backend()
            assert isinstance(backend, PythonBackend)
            placed = {name: own for name, own in task.facts.items() if name in session.program.relations}
            chart = GuidedChart(backend, guide, limit)
            goal = chart.search({**deduction.given.all_facts(), **session.encode(placed)})
            return Replay(chart, goal, settings.program, task.tokens) if goal else None


def _fits(task: _Task, built: Value, node: Tree) -> bool:
    if grammar := task.prepared.grammar:
        return grammar.may_show(built, node, task.tokens)
    return bool(label_text(built) == node.label)
