"""Rules with `::=`. The meaning of GBNF is that of llama.cpp's guide, over words in place of characters."""

import random

import pytest

from deductive import Grammar, InputError, Parser

pytestmark = pytest.mark.filterwarnings("error")
read = Grammar.from_string


def rules(grammar):
    return set(grammar.productions), grammar.starts


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ('root ::= ("a" "b")', "root -> 'a' 'b'"),
        ('S ::= "a" (B) "c"\nB ::= "b"', "S -> 'a' B 'c'\nB -> 'b'"),
        ('x ::= "a"\nroot ::= x | root x', "%start root\nx -> 'a'\nroot -> x | root x"),
        ("x ::= a\nroot ::= x x", "%start root\nx -> 'a'\nroot -> x x"),
        ('%start x\nroot ::= x\nx ::= "a"', "%start x\nroot -> x\nx -> 'a'"),
        (r'root ::= "\"" "\\" "\x41\u00e9\U0001F34B" "\[\]"', "root -> '\"' '\\' 'Aé🍋' '[]'"),
        (r"S ::= '\' 'it\'s'", "S -> '\\' \"it's\""),
        (r'root ::= "Turn on " "the" " " "big\tlight\n"', "root -> 'Turn' 'on' 'the' 'big' 'light'"),
        ('root ::= "a b"? "c"', "root -> 'c' | 'a' 'b' 'c'"),
        ('root ::= "a" ws\nws ::= (" " ws)?', "root -> 'a' ws\nws ->"),
        (
            'root ::= ( # it is (\n  "a" # or "\n\n  | "(" "->"\n  "#"\n)',
            "root -> 'a' | '(' '->' '#'",
        ),
        ('root ::=\n  "a" | # or\n  ("::=")', "root -> 'a' | '::='"),
        ('root ::= gap "a"\ngap ::=\nidle ::= | ""', "root -> gap 'a'\ngap ->\nidle ->"),
        (
            'root::=word"a""b"my-x\nword::="w"\nmy-x::="x"',
            "root -> word 'a' 'b' my-x\nword -> 'w'\nmy-x -> 'x'",
        ),
        ('root ::= "a"{2}', "root -> 'a' 'a'"),
        ('root ::= "a" { 1, 2 } "b"{0}', "root -> 'a' | 'a' 'a'"),
        ('S ::= ["a" | B] B\nB ::= [B "]"] "b"', "S -> B | 'a' B | B B\nB -> 'b' | B ']' 'b'"),
        ('S ::= "a" [0]\nS ::= "b" [1]', "S -> 'a' [0] | 'b' [1]"),
        ('<s> ::= <a b><a b>\n<a b> ::= "x"', '<s> -> label"<a b>" label"<a b>"\nlabel"<a b>" -> \'x\''),
    ],
)
def test_a_form_is_read_as_it_was_meant(text, meant):
    assert rules(grammar := read(text)) == rules(read(meant))
    assert read(grammar.to_text()) == grammar


def test_a_comment_in_a_gbnf_file_is_no_weight(tmp_path):
    (tmp_path / "a.gbnf").write_text('root ::= x # 0.5\nx ::= "a" # 0.25')
    assert Grammar.load(tmp_path / "a.gbnf") == read("root -> x\nx -> 'a'")


CLASSES = ["[a-z]", "[01]", "[7]", "[123]", "[abc]", r"[^\n]", r"[ \t]", "[-+]", "[+-]", "[ぁ-ゟ]", "[(]"]
CLASSES += [r"[\]]", "[.]", "[,;]", "[]", "[ ]", "[#x20]", "#x20"]


@pytest.mark.parametrize("characters", CLASSES)
@pytest.mark.parametrize("start", ["root", "S"])
def test_a_class_of_characters_is_refused(start, characters):
    with pytest.raises(InputError, match=r"^<string>:2:7: .*class of characters"):
        read(f'{start} ::= "a" x\nx ::= {characters}')


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ('root ::= "a" [x]\nx ::= "b"', "1:14", "class of characters"),
        ('root ::= (\n  ["\\\\] | "b"\n)', "2:3", "class of characters"),
        ("<bit> ::= [01]", "1:11", "class of characters"),
        ("<a> ::= x [<a>]", "1:11", "operator or words"),
        ("<a> ::= x { <a> }", "1:11", "operator or words"),
        ('root ::= "a" .', "1:14", "`.` has no quotes"),
        ('S ::= "a" , S | "b"', "1:11", "`,` has no quotes"),
        ('S ::= A - "b"\nA ::= "a"', "1:9", "`-` has no quotes"),
        ('S ::= "a" /* why */', "1:19", "has no quotes"),
        (r'root ::= "a\q"', "1:12", "not an escape"),
        (r'root ::= "\ud800"', "1:11", "not an escape"),
        (r'root ::= "\"', "1:10", "never closed"),
        ('root ::= ("a"\nx ::= "b"', "1:10", "never closed"),
        ('root ::= "a")', "1:13", "closes nothing"),
        ('root ::= "a"{3,2}', "1:13", "least above its most"),
        ('root ::= "a"{,2}', "1:14", "has no quotes"),
        ('root ::= "a"{100000}', "1:14", "has no quotes"),
        ('root ::= "a"\n  "b"', "2:1", "no arrow"),
        ('root ::= (("a"{999}){999}){999}', "1:1", "too many ways"),
    ],
)
def test_what_words_cannot_say_is_refused_with_its_place(text, place, cause):
    with pytest.raises(InputError, match=f"^<string>:{place}: .*{cause}"):
        read(text)


LONGEST = 5
#: The least and the most times, as far as a sentence of that length can tell.
MARKS = {"": (1, 1), "?": (0, 1), "*": (0, 5), "+": (1, 5), "{2}": (2, 2), "{2,}": (2, 5), "{1,3}": (1, 3)}


def joined(languages):
    found = {""}
    for language in languages:
        found = {a + b for a in found for b in language if len(a + b) <= LONGEST}
    return found


def random_expression(draw, depth):
    """In GBNF, and as the set of its short sentences."""
    if not depth:
        text, language = draw.choice([("x", {"a"}), ('"b"', {"b"}), ('"b b"', {"bb"}), ('" "', {""})])
    else:
        texts, languages = zip(*(random_expression(draw, depth - 1) for _ in range(2)), strict=True)
        joint = draw.choice(["", "|"])
        text = "(" + f" {joint}\n".join(texts) + ")"
        language = set().union(*languages) if joint else joined(languages)
    mark = draw.choice(["", "", "", *MARKS])
    least, most = MARKS[mark]
    return text + mark, set().union(*(joined([language] * times) for times in range(least, most + 1)))


def test_each_sentence_of_a_regular_expression_has_one_tree():
    sentences = joined([{"a", "b", ""}] * LONGEST)
    for seed in range(30):
        text, language = random_expression(random.Random(seed), 2)
        parser = Parser("earley", read(f'x ::= "a"\nroot ::= {text}'), "counting", backend="python")
        for sentence in sentences:
            assert parser.parse(list(sentence)).value == (sentence in language), (text, sentence)
