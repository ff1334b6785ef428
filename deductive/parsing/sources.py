"""Where each relation of a spec gets its facts: the user, the grammar, or a hook."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from attrs import evolve

from deductive.basics.errors import InputError, warn
from deductive.basics.hooks import Hook, registered_hooks
from deductive.basics.terms import Fact
from deductive.compiler.staging import sentence_relations
from deductive.grammars.grammar import Grammar
from deductive.language import builtin
from deductive.language.sequences import Place, columns_along
from deductive.language.syntax import Program, Relation, constants, reads
from deductive.parsing.lattice import LONGEST_INPUT
from deductive.parsing.sentences import Sentence
from deductive.runtime.questions import Listed


class Sources(NamedTuple):
    """`passing` has the user's facts with positions, which join those of each sentence.

    `length` is where the input ends if there is no sentence. `lacking` has the inputs that only a sentence can bring.
    `counted` has the columns of facts that the rules join with `position`, and `reach` is the `furthest` that the
    parser's own facts go there.
    """

    lasting: dict[str, Iterable[Fact]]
    passing: dict[str, list[Fact]]
    functions: dict[str, Callable[..., Iterable[Fact]]]
    length: int
    lacking: list[Relation]
    counted: list[Place]
    reach: tuple[int, str]


def for_each_sentence(program: Program, names: frozenset[str]) -> Program:
    """The program, with these inputs as facts of the sentence."""
    changed = {
        name: evolve(relation, kind="sentence", given=None)
        for name, relation in program.relations.items()
        if name in names and relation.kind != "sentence"
    }
    return evolve(program, relations=program.relations | changed) if changed else program


def find_sources(
    program: Program,
    grammar: Grammar | None,
    facts: Mapping[str, list[Fact]],
    functions: Mapping[str, Hook] | None = None,
) -> Sources:
    along = sorted(columns_along(program, ("position", 0)))
    counted = [(name, at) for name, at in along if program.relations[name].kind != "item"]
    sources = Sources({}, {}, {}, input_length(program, facts), [], counted, furthest(facts, counted))
    passing = sentence_relations(program)
    for name, relation in program.relations.items():
        if relation.kind == "hook":
            if name in registered_hooks():
                sources.functions[name] = registered_hooks()[name]
        elif relation.kind == "item":
            continue
        elif relation.kind == "weight":
            sources.lasting[name] = [((), float(name))]
        elif name in passing:
            sources.passing[name] = facts.get(name, [])
        elif functions and name in functions and name not in facts:
            sources.functions[name] = functions[name]
        elif relation.given is not None:
            function = Listed(relation, facts[name]) if name in facts else grammar and grammar.function(name)
            sources.functions[name] = function or Listed(relation, [])
            sources.lacking.extend([relation] if grammar and not function else [])
        else:
            found = facts[name] if name in facts else grammar.facts(name) if grammar else None
            sources.lasting[name] = [] if found is None else found
            sources.lacking.extend([relation] if grammar and found is None else [])
    if grammar and sources.lacking:
        # A spec that reads none of the grammar's rules is of the wrong kind, whatever a sentence brings.
        lacking = [relation for relation in sources.lacking if relation.kind != "input"]
        if lacking or not any(
            program.relations[name].kind == "grammar" for name in sources.lasting if name != "start"
        ):
            raise _missing(program, sources.lacking[0], grammar)
    return sources


def input_length(program: Program, facts: Mapping[str, list[Fact]]) -> int:
    """The stated `length`, or else the last position that a fact has. Beside words, a second sequence has none."""
    names = ["length"] if facts.get("length") else facts.keys() & program.relations.keys()
    relations = builtin.RELATIONS | program.relations
    columns = {(name, at) for name in names for at in relations[name].positions}
    if facts.get("word") and ("word", 2) in (along := columns_along(program, ("length", 0))):
        columns &= along
    places: Any = [row[at] for name, at in columns for row, _ in facts[name]]
    if (length := int(max([0, *places]))) > LONGEST_INPUT:
        hint = "For numbers that are not places in the input, use a column of type `int`."
        raise InputError(f"a fact has the position {length:,}, and the limit is {LONGEST_INPUT:,}", hint=hint)
    return length


def furthest(facts: Mapping[str, list[Fact]], columns: Iterable[Place]) -> tuple[int, str]:
    """The greatest number in these columns, and its relation."""
    numbers = ((row[at], name) for name, at in columns for row, _ in facts.get(name, ()))
    return max(((n, name) for n, name in numbers if isinstance(n, int)), default=(0, ""))


def warn_if_cut_short(reach: tuple[int, str], length: int) -> None:
    if reach[0] > length:
        warn(
            f"`position` ends with the input, at {length}, but the rules join it with `{reach[1]}`, whose facts go on "
            f"to {reach[0]}. Derivations may be missing. For a second sequence, derive its positions from its facts."
        )


def sentence_facts(
    program: Program,
    grammar: Grammar | None,
    sources: Sources,
    sentence: Sentence,
    plausible: list[Fact] | None,
) -> dict[str, list[Fact]]:
    """All but its arcs, which take the place of any other `word` facts.

    `plausible` has the nodes that the grammar's own coarser grammar has left.
    """
    if grammar and sources.lacking:
        raise _missing(program, sources.lacking[0], grammar)
    facts = {name: rows for name, rows in sources.passing.items() if name not in sentence.scores}
    facts |= sentence.facts
    if sentence.arcs or sentence.tokens:
        facts["word"] = []
    if grammar and sentence.is_lattice:
        if lacking := facts.keys() & grammar.sentence_facts([]).keys():
            message = (
                f"spec {program.name} reads `{min(lacking)}`, which the grammar has only for a plain sentence"
            )
            hint = (
                "Parse each of its paths." if grammar.has_gaps else "For a lattice, use a spec such as cky."
            )
            raise InputError(message, hint=hint)
    elif grammar and (
        own := grammar.sentence_facts(sentence.tokens) if plausible is None else {"plausible": plausible}
    ):
        facts |= {name: [*rows, *own[name]] for name, rows in facts.items() if name in own}
    return facts


def _missing(program: Program, relation: Relation, grammar: Grammar) -> InputError:
    """Among facts alone, a relation that has none is empty. With a grammar, that is an error."""
    bodies = [rule.body for rule in program.rules] + [goal.body for goal in program.goals]
    uses = (atom.location for body in bodies for atom in reads(body) if atom.relation == relation.name)
    hint = f"Use a spec that is written for {grammar.kind} grammars, such as {grammar.default_spec}"
    return InputError(
        f"spec {program.name} reads `{relation.name}`, which a {grammar.kind} grammar does not have",
        next(uses, relation.location),
        hint + (", or give its facts." if relation.kind == "input" else "."),
    )


def named_words(program: Program, grammar: Grammar | None) -> list[str]:
    """The atoms of the spec that the grammar has as words. A functor is never one."""
    atoms = dict.fromkeys(constants(program, with_functors=False))
    names = [constant for constant in atoms if isinstance(constant, str)]
    return [arc.word for arc in grammar.read(names).arcs if arc.word in names] if grammar and names else []
