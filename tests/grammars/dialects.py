"""Writers of each dialect, as its own tool's manual describes it. Each gives the texts of a grammar's files."""

from collections import defaultdict
from fractions import Fraction

from deductive.basics.terms import Terminal
from deductive.grammars.notation import write_terminal


def is_lexical(production):
    return [type(symbol) for symbol in production.rhs] == [Terminal]


def bare(production, mark=""):
    return " ".join(mark + s.word if isinstance(s, Terminal) else s for s in production.rhs)


def quoted(production):
    return " ".join(write_terminal(s.word) if isinstance(s, Terminal) else s for s in production.rhs)


def lines(form, productions, side=bare, heading=""):
    return heading + "".join(form.format(lhs=p.lhs, rhs=side(p), w=p.weight) + "\n" for p in productions)


def one_file(form, side=bare, heading=""):
    return lambda productions: [lines(form, productions, side, heading)]


def earleyx(productions):
    return [lines("{lhs}->[{rhs}] : {w:.17e}", productions, lambda production: bare(production, "_"))]


def by_word(productions, spell):
    tags = defaultdict(list)
    for production in filter(is_lexical, productions):
        tags[bare(production)].append(f"{production.lhs} {spell(production.weight)}")
    return "".join("\t".join([word, *entries]) + "\n" for word, entries in tags.items())


def bitpar(productions):
    rules = [production for production in productions if not is_lexical(production)]
    return [lines("{w} {lhs} {rhs}", rules), by_word(productions, str)]


def discodop(spell):
    def write(productions):
        rules = [
            "\t".join([p.lhs, *p.rhs, "01"[: len(p.rhs)], spell(p.weight)]) + "\n"
            for p in productions
            if not is_lexical(p)
        ]
        return ["".join(rules), by_word(productions, spell)]

    return write


def with_lexicon(rule, entry):
    return lambda productions: [
        lines(rule, [production for production in productions if not is_lexical(production)]),
        lines(entry, filter(is_lexical, productions)),
    ]


#: These hold any rule.
GENERAL = {
    "columns with tabs": one_file("{w}\t{lhs}\t{rhs}"),
    "columns with spaces": one_file("{w}  {lhs}  {rhs}"),
    "columns, the weight last": one_file("{lhs}\t{rhs}\t{w}"),
    "earleyx": earleyx,
    "after a semicolon": one_file("{lhs} -> {rhs} ; {w}", heading="ROOT ; 1.0\n"),
    "after a colon": one_file("{lhs} -> {rhs} : {w}"),
    "after a hash": one_file("{lhs} -> {rhs} # {w}"),
    "after a tab": one_file("{lhs} -> {rhs}\t{w}"),
    "in parentheses": one_file("{lhs} -> {rhs} ({w})"),
    "in brackets": one_file("{lhs} --> {rhs} [{w}]", heading="ROOT\n"),
    "before the rule": one_file("{w} {lhs} --> {rhs}"),
    "quoted, after a hash": one_file("{lhs} -> {rhs} # {w}", quoted),
    "quoted, after a semicolon": one_file("{lhs} -> {rhs}; {w}", quoted),
    "quoted, before the rule": one_file("{w} {lhs} -> {rhs}", quoted),
    "quoted, before the symbols": one_file("{lhs} -> [{w}] {rhs}", quoted),
}
#: These hold rules of one or two labels, and a lexicon.
SPLIT = {
    "bitpar": bitpar,
    "disco-dop": discodop(lambda weight: str(Fraction(weight))),
    "disco-dop in hexadecimal": discodop(float.hex),
    "tag, word and weight": with_lexicon("{lhs} -> {rhs} {w}", "{lhs} {rhs} {w}"),
    "columns in two files": with_lexicon("{w}\t{lhs}\t{rhs}", "{w}\t{lhs}\t{rhs}"),
    "weights last, in two files": with_lexicon("{lhs} {rhs} {w}", "{lhs} {rhs} {w}"),
    "arrows in two files": with_lexicon("{lhs} -> {rhs} [{w}]", "{lhs} -> {rhs} [{w}]"),
}
