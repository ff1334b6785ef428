import pytest

from deductive.basics.errors import InputError
from deductive.learning.parameters import Parameters
from deductive.learning.scoring import evaluate, evaluate_files
from deductive.trees.tree import Tree

GOLD = "( (S (NP-SBJ (D the) (N crew)) (VP (V rowed) (NP (N home))) (. .)) )"


def score(gold, predicted):
    return evaluate([Tree.from_string(gold)], [Tree.from_string(predicted)]).overall


def files(tmp_path, gold, predicted):
    for name, lines in (("gold.mrg", gold), ("predicted.mrg", predicted)):
        (tmp_path / name).write_text("\n".join(lines))
    return evaluate_files(tmp_path / "gold.mrg", tmp_path / "predicted.mrg")


def test_brackets_match_by_label_and_span_and_tags_are_scored_apart():
    found = score(GOLD, "(ROOT (S (NP (D the) (N crew)) (VP (V rowed)) (X (Y (A home))) (. .)))")
    assert found.summary() == pytest.approx(
        {
            "precision": 40,
            "recall": 50,
            "f1": 400 / 9,
            "exact_match": 0,
            "tagging": 75,
            "sentences": 1,
            "unparsed": 0,
        }
    )


@pytest.mark.parametrize(
    ("gold", "predicted"),
    [
        (GOLD, "(TOP (S (NP (D the) (N crew)) (VP (V rowed) (NP (N home) (. .)))))"),
        ("(S (NP (-NONE- *)) (VP=1 (V row)))", "(S (VP (V row)))"),
        ("(VP (V row) (PRT (R off)))", "(VP (V row) (ADVP (R off)))"),
        ("(S (X (`` ``) (, ,)) (V row) (: ;) ('' ''))", "(S (`` ``) (, ,) (V row) (Y (: ;) ('' '')))"),
        ("(S (-LRB- -LRB-) (V row))", r"(S (-LRB- \() (V row))"),
    ],
)
def test_what_collins_parameters_ignore_makes_no_difference(gold, predicted):
    found = score(gold, predicted)
    assert (found.f1, found.exact_match, found.tagging) == (100, 100, 100)


def test_a_bracket_that_comes_twice_must_be_found_twice():
    found = score("(NP (NP (N a) (N b)))", "(NP (N a) (N b))")
    assert (found.precision, found.recall, found.exact_match) == (100, 50, 0)


def test_the_gold_tags_say_what_is_punctuation():
    found = score("(NP (NP (N crews) (POS ')) (N boat))", "(NP (NP (N crews)) ('' ') (N boat))")
    assert (found.sentences, found.f1, found.tagging) == (1, 50, pytest.approx(200 / 3))


def test_a_sentence_with_no_parse_counts_against_recall(tmp_path):
    found = files(tmp_path, [GOLD, GOLD], ["(())", GOLD]).overall
    assert (found.precision, found.recall, found.exact_match, found.tagging) == (100, 50, 50, 50)
    assert (found.sentences, found.unparsed) == (2, 1)
    assert evaluate([Tree.from_string("(N a)")], [None]).overall.exact_match == 0


def test_length_counts_punctuation_but_not_traces(tmp_path):
    trees = [f"(S {'(N a) ' * 39} {end})" for end in ("(. .) (-NONE- *)", "(. .) (. .)")]
    found = files(tmp_path, trees, [trees[0], "(())"])
    assert (found.short.sentences, found.short.recall, found.overall.recall) == (1, 100, 50)


@pytest.mark.parametrize(
    ("predicted", "message"),
    [
        ([GOLD, GOLD.replace("crew", "cook"), "(N a)"], r"predicted.mrg:2:1: .*sentence 2 .*`crew`.*`cook`"),
        ([GOLD, GOLD, GOLD.replace("(. .)", "")], r"sentence 3 differ: word 5 is `\.` .* missing"),
        ([GOLD, GOLD], r"gold.mrg:3:1: sentence 3 has a gold tree, but the predicted trees end after 2"),
        ([GOLD] * 4, r"predicted.mrg:4:1: sentence 4 has a predicted tree"),
    ],
)
def test_the_first_sentence_that_differs_is_named(tmp_path, predicted, message):
    with pytest.raises(InputError, match=message):
        files(tmp_path, [GOLD] * 3, predicted)


def under(tmp_path, text, gold, predicted):
    (tmp_path / "my.prm").write_text(text)
    parameters = Parameters.load(tmp_path / "my.prm")
    return evaluate([Tree.from_string(gold)], [Tree.from_string(predicted)], parameters)


def test_the_default_is_collins_file(tmp_path):
    deleted = "".join(f"DELETE_LABEL {label}\n" for label in ("TOP", ",", ":", "``", "''", "."))
    (tmp_path / "c.prm").write_text(f"## Collins\nDEBUG 0\nMAX_ERROR 10\n{deleted}EQ_LABEL ADVP PRT  # both")
    assert Parameters.load(tmp_path / "c.prm") == Parameters()


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("LABELED 1", (0, 3, 3, 3, 2)),
        ("LABELED 0", (2, 3, 3, 3, 2)),
        ("LABELED 0\nDELETE_LABEL #", (3, 3, 3, 2, 1)),
        ("LABELED 0\nDELETE_WORD .", (3, 3, 3, 2, 1)),
        ("EQ_LABEL X NP\nEQ_LABEL T N", (1, 3, 3, 3, 3)),
        ("EQ_LABEL X Y\nEQ_LABEL Y NP", (0, 3, 3, 3, 2)),
        ("DELETE_LABEL S\nEQ_LABEL S X", (0, 2, 0, 3, 2)),
    ],
)
def test_parameters_say_what_counts(tmp_path, text, counts):
    gold, predicted = "(S (NP (N we)) (VP (V row)) (# .))", "(X (X (T we)) (X (V row) (# .)))"
    s = under(tmp_path, text, gold, predicted).overall
    assert (s.matched_brackets, s.gold_brackets, s.predicted_brackets, s.words, s.matched_tags) == counts


def test_parameters_say_which_sentences_are_short_and_which_words_are_the_same(tmp_path):
    trees, same = ("(S (N colour) (. .))", "(S (N color) (. .))"), "EQ_WORD color colour\nCUTOFF_LEN 1\n"
    assert under(tmp_path, same, *trees).short.sentences == 0
    assert under(tmp_path, same + "DELETE_LABEL_FOR_LENGTH .", *trees).short.sentences == 1


@pytest.mark.parametrize(
    ("word", "gold_tag", "predicted_tag", "counts"),
    [
        ("'", "''", "POS", (2, 3, 2)),
        ("'", "POS", "''", (2, 3, 2)),
        ("/", "''", "POS", (2, 3, 2)),
        ("'", "''", "``", (3, 2, 2)),
        # evalb skips these two sentences, so the gold tag decides.
        ("'", "''", "VB", (3, 2, 2)),
        ("''", "''", "POS", (3, 2, 2)),
    ],
)
def test_a_quote_that_only_one_tree_deletes_is_put_back(tmp_path, word, gold_tag, predicted_tag, counts):
    text = "DELETE_LABEL ``\nDELETE_LABEL ''\nQUOTE_LABEL ``\nQUOTE_LABEL ''\nQUOTE_LABEL POS"
    gold = f"(S (NP (N we)) (VP (V row)) ({gold_tag} {word}))"
    s = under(tmp_path, text, gold, f"(S (NP (N we)) (VP (V row) ({predicted_tag} {word})))").overall
    assert (s.matched_brackets, s.words, s.matched_tags) == counts


def test_an_unlabelled_parser_that_was_given_no_punctuation_is_scored(tmp_path):
    found = under(tmp_path, "LABELED 0\nDELETE_LABEL .", GOLD, "(X (X the crew) (X rowed home))").overall
    assert (found.precision, found.recall) == (100, 75)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("DELETE_LABLE PU", "Did you mean `DELETE_LABEL`"),
        ("DELETE_LABEL PU X", "one value"),
        ("EQ_LABEL A", "two values"),
        ("CUTOFF_LEN many", "whole number"),
        ("DISC_ONLY 1", "not supported"),
    ],
)
def test_a_bad_parameter_is_named(tmp_path, line, cause):
    with pytest.raises(InputError, match=rf"(?s)my\.prm:2:.*{cause}"):
        under(tmp_path, f"DEBUG 0\n{line}", GOLD, GOLD)
