"""The rules of EarleyX: the right side is in brackets, and a word begins with `_`.

    NP->[Det _dog] : 0.5

A number before a rule is a prior for training, and no part of the grammar.
"""

from deductive.basics.errors import InputError
from deductive.basics.patterns import regex
from deductive.basics.terms import Terminal
from deductive.grammars.formats.source import Listed, Source
from deductive.grammars.formats.weights import NUMBER, Weights
from deductive.grammars.production import Production

_RULE = regex(rf"\s*(?:{NUMBER.pattern}\s+)?(\S{{1,200}}?)\s*->\s*\[(.*)\]\s*:\s*(\S+)(?:\s+#.*)?\s*$")


def fits(source: Source) -> bool:
    return source.mostly(_RULE)


def read(source: Source) -> Listed:
    weights, productions = Weights(), []
    # `#->[_#]` is the rule of a treebank's tag, and no comment.
    for fields, location in source.rows(comments=True):
        if rule := _RULE.match(location.text):
            rhs = tuple(Terminal(s[1:]) if s[0] == "_" and s[1:] else s for s in rule[2].split())
            if rule[1] == "#" or rule[1][0] != "#":
                productions.append(Production(rule[1], rhs, weights.of(rule[3], location), location))
        elif fields[0][0] != "#":
            hint = "Like the others, it should have the form `A->[B _word] : 0.5`."
            raise InputError("this line is not a rule of EarleyX's", location, hint)
    return Listed(productions, "A word begins with `_`.")
