"""Each dialect gives the grammar that its author meant, a warning, or an error that names the cause."""

import itertools
import random
import re
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deductive import Grammar, Parser
from deductive.basics.errors import InputError
from deductive.basics.terms import Terminal
from deductive.grammars.plain import PlainGrammar
from deductive.grammars.production import Production
from tests.grammars.dialects import GENERAL, SPLIT, lines, quoted
from tests.support import DATA, ROOT, json_lines, needs_data

pytestmark = pytest.mark.filterwarnings("ignore::deductive.basics.errors.DeductiveWarning")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=300)
FILES = ROOT / "tests" / "files"

LABELS = "VP Det PRP$ -LRB- @NP NP^S NP|<DT-NN> ADVP|PRT S/NP N' X_1 NP+PP '' `` , . : $ Né".split()  # noqa: SIM905
WORDS = "dog Kim IBM 'll 's n't o'clock 3 0.5 1/2 1,000 U.S. ! % & -- ; über 犬 a/b _x = <unk> 10:30".split()  # noqa: SIM905
#: These could be notation, unless they are all of a right side.
MARKS = "# #1 | [ ] ( ) { * + ? ' \" // *T*-1 50%".split()  # noqa: SIM905


def read(text, *lexicons):
    return Grammar.from_string(text, lexicon=lexicons)


def random_productions(seed, long_rules):
    draw = random.Random(seed)
    phrases = ["S", "NP"]
    labels = phrases + draw.sample(LABELS, 2)
    words = list(map(Terminal, ["cat", "runs", "sees", "the", "old", *draw.sample(WORDS, 2)]))
    sides = [("ROOT", ("S",))] + [(draw.choice(phrases), (label, draw.choice(labels))) for label in labels]
    sides += [(label, (draw.choice(words),)) for label in labels]
    sides += [(draw.choice(labels), (word,)) for word in [*words, Terminal(draw.choice(MARKS))]]
    for _ in range(2 * long_rules):
        sides.append((draw.choice(phrases), tuple(draw.choices(labels + words, k=draw.randrange(5)))))
    return [
        Production(*each, draw.choice([1.0, 0.5, 3e-7, 12.0, draw.random()])) for each in dict.fromkeys(sides)
    ]


@pytest.mark.parametrize("dialect", [*GENERAL, *SPLIT])
def test_a_random_grammar_reads_back_from_each_dialect(dialect):
    for seed in range(60):
        productions = random_productions(seed, long_rules=dialect in GENERAL)
        try:
            grammar = read(*(GENERAL | SPLIT)[dialect](productions))
        except InputError as error:
            # Bare in a long rule, a number could be another column, and these marks could begin a comment.
            word = re.match(r"`([\d./]+|%|--|;|!)` could be", error.message)
            assert word and any(Terminal(word[1]) in p.rhs and p.rhs[1:] for p in productions), seed
            continue
        assert grammar == PlainGrammar(productions, ["ROOT"], True), seed
        assert read(grammar.to_text()) == grammar, seed


@needs_data
@pytest.mark.parametrize("dialect", ["columns with tabs", "earleyx", "after a hash", "after a tab", "bitpar"])
def test_a_treebanks_grammar_reads_back(dialect):
    grammar = Grammar.load(DATA / "wsj" / "flat.pcfg")
    # No dialect with bare words can tell the word `IN` from the tag.
    clashes = set(map(Terminal, grammar.nonterminals))
    productions = [production for production in grammar.productions if clashes.isdisjoint(production.rhs)]
    assert set(read(*(GENERAL | SPLIT)[dialect](productions)).productions) == set(productions)


@pytest.mark.parametrize(
    "row",
    [row for row in json_lines(FILES / "expected.jsonl") if row["expect"].keys() - {"tree"} == {"value"}],
    ids=lambda row: row["kind"],
)
def test_a_published_grammar_reads_back_from_our_notation(row):
    _, name, *options = row["run"][0]
    lexicon = [FILES / value for flag, value in itertools.pairwise(options) if flag == "--lexicon"]
    grammar = Grammar.load(FILES / name, lexicon=lexicon, normalize="--normalize" in options)
    format = {"plain": "cfg", "feature": "fcfg", "lexicalized": "lpcfg"}[grammar.kind]
    assert Grammar.from_string(grammar.to_text(), format) == grammar


AB = "S -> A B [1]\nA -> 'a' [0.5]\nB -> 'b' [0.25]"


@pytest.mark.parametrize(
    ("texts", "meant"),
    [
        (["1 S A B # why\n\n# words\n1/2 A a\n.25 B b"], AB),
        (["1 S A B\n0.5 A 'a'\n0.25 B \"b\""], AB),
        (["1 0.1 S --> A B\n0.5 A --> a\n0.25 1e-3 B --> b"], AB),
        (["S->[A B] : 1\n1e-2 A->[_a] : 5.0e-01\nB -> [_b]:0.25"], AB),
        (["S -> A B;1\nA -> a;0.5\nB -> b;1/4"], AB),
        (["S -> A B <1.0>\nA -> a <0.5>\nB -> b <0.25>"], AB),
        (["1 S A B", "a\tA\t0.5\nb B 1/4"], AB),
        (["S\tB\tA\t10\t1/1", "a\tA 1/2\nb\tB 1/4"], AB),
        (["S -> A B 1.0", "A a 0.5", "B -> b 0.25"], AB),
        (["S -> A B", "a : A\nb : B A"], "S -> A B\nA -> 'a' | 'b'\nB -> 'b'"),
        (["1 S a\n1 TOP S"], "%start TOP\nS -> 'a' [1]\nTOP -> S [1]"),
        (["T\nS -> a\nT -> S"], "%start T\nS -> 'a'\nT -> S"),
        (["S -> # C ; 1.0\n# -> UNK ; 1.0\nC -> one ; 1.0"], "S -> # C [1]\n# -> 'UNK' [1]\nC -> 'one' [1]"),
        (
            ["<s> ::= <s>+<a b> | x\n<a b> ::= (<s>)"],
            "<s> -> <s> '+' label\"<a b>\" | 'x'\nlabel\"<a b>\" -> '(' <s> ')'",
        ),
        (['S ::= A ";" ;\nA ::= "a"\n  | "" ;'], "S -> A ';'\nA -> 'a' |"),
        (['S ::= A A .\nA ::= "a" | ".".'], "S -> A A\nA -> 'a' | '.'"),
        (["S -> 'c' ('a' 'b')"], "S -> 'c' | 'c' 'a' 'b'"),
        (["S -> 'c' ('a' | 'b')"], "S -> 'c' 'a' | 'c' 'b'"),
        (["S -> (Det) Noun\nDet -> a\nNoun -> b"], "S -> Noun | Det Noun\nDet -> 'a'\nNoun -> 'b'"),
        (["S A B 1 # why 2\n\n# words 3\nA a 1/2\nB\tb\t.25 #rare"], AB),
        (["S A B 1", "a A 0.5\nb B 0.25"], AB),
        (["S A A 1", "A B B 0.5\nA a 0.5\nB b 1"], "S -> A A [1]\nA -> B B [.5] | 'a' [.5]\nB -> 'b' [1]"),
        (["S\t# C\t1\n#\t#\t1\nC\t3\t1\nC\t4\t0"], "S -> # C\n# -> '#'\nC -> '3' | '4' [0]"),
        (["1 S 'route' N '66'\n1 N '5'"], "S -> 'route' N '66' [1]\nN -> '5' [1]"),
        (["1 0 1 2\n0.5 1 a\n0.5 2 b"], "0 -> 1 2 [1]\n1 -> 'a' [0.5]\n2 -> 'b' [0.5]"),
        (
            ["5 NONTERMINAL N\n5 UNARYRULE N S\n1 BINARYRULE S S N\n2 BINARYRULE S N N"],
            "%start S\nN -> 'S' [5]\nS -> S N [1] | N N [2]",
        ),
        (["S -> a 1.0\nROOT -> S 1.0"], "%start ROOT\nS -> 'a' [1]\nROOT -> S [1]"),
        (["S -> A B // a clause\nA -> a # 2 of them\nB -> b"], "S -> A B\nA -> 'a'\nB -> 'b'"),
        (["S -> ( S ) S | S % S | S ; S | a"], "S -> '(' S ')' S | S '%' S | S ';' S | 'a'"),
        (["S -> '#N/A' # TODO!"], "S -> '#N/A'"),
        (["1 S(b) →2 A(a) B(b)\n1 A(a) → a\n1 B(b) → b"], "S(b) -> A(a) *B(b) [1]\nA(a) -> 'a'\nB(b) -> 'b'"),
        (["S -> A 'b' [1] # 0.3\nA -> 'a' [1] # 0.4"], "S -> A 'b' [1]\nA -> 'a' [1]"),
        (["E -> E + E | ( E ) | f ( E ) | x"], "E -> E '+' E | '(' E ')' | 'f' '(' E ')' | 'x'"),
        (["V -> L | null | true\nL -> V V"], "V -> L | 'null' | 'true'\nL -> V V"),
    ],
    ids=lambda value: value[0][:24] if isinstance(value, list) else "",
)
def test_a_form_is_read_as_it_was_meant_with_no_warning(texts, meant):
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*do not sum to one")
        grammar = read(*texts)
    assert grammar == read(meant)


def test_a_variable_after_a_slash_makes_a_feature_grammar():
    text = "S -> NP S/NP\nS/?x -> NP VP/?x\nVP/?x -> V NP/?x\nNP/NP ->\nNP -> 'kim'\nV -> 'saw'"
    assert read(text) == Grammar.from_string(text, "fcfg")
    assert read("S -> S/NP a/?b\nS/NP -> /?x").kind == "plain"
    assert read((plain := read("1 S/?x a")).to_text()) == plain


def test_counts_become_probabilities_over_all_the_files():
    grammar = Grammar.from_string("3 S N N\n1 N N N", lexicon="a\tN 2\tS 1\nb\tN 1", normalize=True)
    assert grammar == read("S -> N N [0.75] | 'a' [0.25]\nN -> N N [0.25] | 'a' [0.5] | 'b' [0.25]")


@pytest.mark.parametrize("mark", ";:#")
def test_a_rule_without_the_weight_that_the_others_have_is_named(mark):
    with pytest.raises(InputError, match=r":2:1: .*does not end in a weight"):
        read(f"A -> a {mark} 0.5\nS -> A B\nB -> b {mark} 0.25")


@pytest.mark.parametrize(
    ("rule", "warning"),
    [
        ("S -> P NP", "`P`.*label with no rule"),
        ("S -> Det NP", "`Det`.*label with no rule"),
        ("S -> NP NP | adv\nAdv -> often", "`adv`.*label with no rule"),
        ("a_b -> c_d NP", "`c_d`.*label with no rule"),
    ],
)
def test_a_bare_word_that_looks_like_a_label_is_named(rule, warning):
    with warnings.catch_warnings(record=True, action="always") as caught:
        read(f"{rule}\nNP -> kim")
    assert any(re.search(f"^<string>:1.*{warning}", str(each.message)) for each in caught)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("1 S NP VP\n1 NP kim", "`VP`.*label with no rule"),
        ("1 S a\n2 S a", "repeated weighs the sum"),
        ("S -> 'San Remo'", "a space in it"),
    ],
)
def test_a_doubtful_file_gets_one_warning(text, warning):
    with warnings.catch_warnings(record=True, action="always") as caught:
        Grammar.from_string(text, normalize=True)
    assert [bool(re.search(warning, str(each.message))) for each in caught] == [True]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["S\tA\tB\t01010\t1/2", "a\tA 1"], "2 gaps"),
        (["S -> a # -0.7\nS -> b # -0.7"], "not its logarithm"),
        (["S -> a p=0.5\nS -> b p=0.5"], "not a weight"),
        (["S -> a # 0.5\nS -> b # 0.3\nS -> c # 0.2 rare"], ":3:1: .*does not end in a weight"),
        (["0.5 S -> a | b"], "several alternatives"),
        (["1 S a\n1 S b\n1 S -> c"], "has an arrow"),
        (["S->[_a] : 1\nS->[_b] : 1\nS->[_c]"], "not a rule of EarleyX"),
        (["1 S A", "a\tB 1"], "nor words with a tag that the rules use"),
        (["1 S A", "a\tA 1\nb\tA 1\nc\tA"], "not an entry"),
        (["S -> 'a'? [a-z]+"], "class of characters"),
        (["S -> A? ('b'\nA -> 'a'"], "never closed"),
        (["S -> A? [0.5] | A [0.25]\nA -> 'a'"], "the same children"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_in_a_dialect_is_named(texts, cause):
    with pytest.raises(InputError, match=cause):
        read(*texts)


STRAYS = {
    "S -> NP NP ; the subject comes first": "`;`.*comment",
    "S -> NP NP ! clause": "`!`.*comment",
    "S -> NP NP % a clause": "`%`.*comment",
    "S -> NP NP %clause": "`%clause`.*comment",
    "S -> NP NP -- NP first": "`--`.*comment",
    "S -> NP NP /* clause */": r"`/\*`.*comment",
    "S -> NP // id": "`//`.*comment",
    "S -> NP NP # 0.5\nS -> NP\nS -> a": "number after `#`",
    "S -> NP NP # 30 times\nS -> NP # 2 times\nS -> a": "number after `#`",
    "S -> NP NP (the only clause)": r"`\(the`.*comment",
    "S -> NP NP (3)": "word or a weight",
    "S -> NP NP\t3": "word or a weight",
    "S -> NP NP 3 [0.75]": "word or a weight",
    "%S -> NP\nS -> NP NP": "could be a comment",
    "S -> this / that": "`/`.*separator",
    "S -> NP ( NP )": r"`\(`.*option",
    "S -> { NP | NP NP }": "`{`.*choice",
    "S -> NP very* NP": r"`very\*`.*repeat",
    "S -> NP NP{1,2}": "repeat",
    "S -> NP S | e": "`e`.*empty side",
    "S -> NP S | NULL": "`NULL`.*empty side",
    "S -> NP + NP | NP* NP": r"`\+`.*operator or a word",
    "S -> NP #REF!": "spreadsheet",
    "#VALUE! S -> NP": "spreadsheet",
    "S -> NP 'sang' % a clause": "`%` has no quotes",
    "S -> NP 'sang' ;": "`;` has no quotes",
    "S -> 'dog' , 'cat'": "`,` has no quotes",
    "S -> NP, NP | 'a'": "`NP,` has no quotes",
    "S -> NP 0.5 NP | 'a'": "`0.5` has no quotes",
    "S -> S + S | 'a'": r"`\+`.*operator or a word",
    "S -> ( S ) | 'a'": "option, or only a group",
    "S -> (NP 'a') | ('a' NP)": "option, or only a group",
    "S -> (NP) 'a'?": "option, or only a group",
    "S -> (NP) ('a' | 'b')": "option, or only a group",
    "S -> 'bits' [01]+": "whole alternative",
    "S -> 'c'? ('a' [0.5] | 'b')+": "whole alternative",
}


@pytest.mark.parametrize("rule", STRAYS)
def test_a_stray_mark_or_number_is_refused_with_its_line(rule):
    with pytest.raises(InputError, match=f"^<string>:2:.*{STRAYS[rule]}"):
        read(f"# A title\n{rule}\nNP -> kim")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("S -> A A @ 1.0\nA -> a @ 1.0", 1, "`@`.*separator"),
        ("S -> A A .\nA -> a | b .", 1, r"`\.`.*separator"),
        ("1 NP kim\n1 S NP (Adv)\n1 Adv often", 2, r"`\(Adv\)`.*option"),
        ("1 S A A\n1 A a 7", 2, "second weight"),
        ("1 S A A 0.5\n1 A a 0.5", 1, "second weight"),
        ("S A A 3 0.5\nA a 3 0.5", 1, "second weight"),
        ("3 0.29 S A A\n4 1.38 A a", 1, "second weight"),
        ("1 S A A\n1 000 A a\n1 A b", 2, "second weight"),
        ("3 S -> A A 0.75\n4 A -> a 1.0", 1, "word or a weight"),
        ("S(b) -> A(a) *B(b) % a clause\nA(a) -> a\nB(b) -> b", 1, "comment"),
        ("S\tA A\t1\nA\ta\t1\nTotal\t\t2", 3, "a total"),
        ("3 7 S A A\n4 8 A a", 1, "second weight"),
        ("1\tS\tA A\n1\tA\ta\trare", 2, "fourth column"),
        ("S\tA A\t1\nA\ta\trare\t1", 2, "fourth column"),
        ("1 S A B\n2 A a\n3 B b\n4 B c", 1, "count them"),
        ("S : A A 1\nA : a 1", 1, "`:`.*separator"),
        ("S, A A, 1\nA, a, 1", 1, "separator"),
        ("S A A 1\nA a 0.5\nA b", 3, "not a weight"),
        ("left right weight\nS A A 1\nA a 1", 1, "not a weight"),
        ("S A A 1\nA a -0.69", 2, "negative"),
        ("S\tA A\t1\nA\ta\t1\nA\tb\t#N/A", 3, "spreadsheet"),
        ("1\tS\tA A\n#WERT!\tA\ta\n1\tA\tb", 2, "spreadsheet"),
        ("dog N 3\nruns V 1", 1, "--lexicon"),
        ("2 WORDTAG N dog\n2 1-GRAM N", 1, "--lexicon"),
        ("2 UNARYRULE N a\n2 BINARYRULE S N N\n2 BINARYRULE S N", 3, "not a count"),
    ],
)
def test_a_stray_column_is_refused_with_its_line(text, line, cause):
    with pytest.raises(InputError, match=f"^<string>:{line}:.*{cause}"):
        read(text)


def test_a_dependency_treebank_is_no_grammar():
    with pytest.raises(InputError, match="CoNLL"):
        Grammar.load(FILES / "dependencies-1.conllu")


def test_operators_need_no_words_where_the_symbols_are_tags():
    assert read("NP -> Det? N").productions == read("NP -> N | Det N").productions


def random_expression(draw, depth):
    """In extended BNF, and for Python's `re`."""
    if not depth or draw.random() < 0.2:
        return draw.choice([("A", "a"), ("'b'", "b")])
    parts = [random_expression(draw, depth - 1) for _ in range(draw.randint(1, 3))]
    ours, theirs = zip(*parts, strict=True)
    mark, joint = draw.choice("?*+"), draw.choice(["", "|"])
    inner = f" {joint} ".join(ours)
    operand = inner if len(parts) == 1 and inner[-1] not in "?*+" else f"({inner})"
    return operand + mark, f"(?:{joint.join(theirs)}){mark}"


def test_operators_give_each_sequence_of_children_one_flat_tree():
    sentences = ["".join(letters) for size in range(5) for letters in itertools.product("ab", repeat=size)]
    for seed in range(25):
        draw = random.Random(seed)
        (first, one), (second, two), (third, three) = (random_expression(draw, 2) for _ in range(3))
        grammar = read(f"S -> {first} {second} | {third}\nA -> 'a'")
        assert read(grammar.to_text()) == grammar
        parser = Parser("earley", grammar, "counting", backend="python")
        for sentence in sentences:
            result = parser.parse(list(sentence))
            assert result.value == bool(re.fullmatch(f"{one}{two}|{three}", sentence)), (seed, sentence)
            if result.value:
                assert [getattr(child, "label", child) for child in result.tree.children] == [
                    *sentence.replace("a", "A")
                ]


def test_a_long_rule_with_an_operator_takes_room_in_proportion():
    grammar = read("S -> 'a'? " + "'b' 'c'? " * 300 + "'d' " * 3000)
    assert sum(len(production.rhs) for production in grammar.productions) < 10_000
    assert max(len(production.rhs) for production in grammar.productions) < 200


SAMPLES = [write(random_productions(1, False)[:9]) for write in (GENERAL | SPLIT).values()]
SAMPLES += [[path.read_text("utf-8")] for pattern in ("*cfg", "*bnf") for path in sorted(FILES.glob(pattern))]
SAMPLES += [[lines("{lhs} ::= {rhs} ;", random_productions(2, True)[:9], quoted)]]
SLIPS = [
    *"'\"#%|[](){}<>?*+;:,./_\\ \n\t-=01eSε→",
    "->",
    "::=",
    "0.5",
    "//",
    "1e999",
    "0x1.0p+999",
    "/?x",
    "",
]


@seeded
@given(st.sampled_from(SAMPLES), st.randoms(use_true_random=True))
def test_a_damaged_file_gives_a_grammar_that_reads_back_or_an_error(texts, draw):
    texts = list(texts)
    for _ in range(draw.randint(1, 4)):
        which = draw.randrange(len(texts))
        place = draw.randrange(len(texts[which]) + 1)
        texts[which] = texts[which][:place] + draw.choice(SLIPS) + texts[which][place + draw.randrange(3) :]
    try:
        grammar = read(*texts)
    except InputError as error:
        assert error.location is None or 1 <= error.location.column <= len(error.location.text) + 1
    else:
        format = {"plain": "cfg", "feature": "fcfg", "lexicalized": "lpcfg"}[grammar.kind]
        assert Grammar.from_string(grammar.to_text(), format) == grammar
