"""Treebanks that are not Penn's, and faulty ones."""

import random
import warnings

import pytest

from deductive import DeductiveWarning, InputError, Tree
from deductive.learning.treebank import read_treebank

WE_ROW = "(S (NP (P we)) (VP (V row)))"


def read(tmp_path, text, **options):
    (tmp_path / "t.mrg").write_text(text)
    return [str(tree)[len("(ROOT ") : -1] for tree in read_treebank(tmp_path / "t.mrg", **options)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        f"( {WE_ROW} (ID LOG,1.2))",
        f"( (VERSION (FORMAT x)))\n( (CODE <P_2>) (ID LOG,1))\n\n( (METADATA (A b)) {WE_ROW}\n  (ID LOG,2))",
        f"( (CODE (SYM SpeakerA1) (. .)) )\n( {WE_ROW} )",
        "(S (NP (P we)) (VP (V row)) (ID 7_log;EN))",
        "( (S (CODE VS:1) (NP (P we)) (C 0) (VP (V row) (VB *) (NP *)) (CODE {COM:x})) (ID LOG,3))",
        "(S (CODE <,>) (NP (P we)) (VP (V row)))",
        "(S (NP-SBJ (P we)) (VP (V row) (NP *T*-1) (X *ICH*-2) (Y *pro*) (Z *-3) (C 0) (sn.e-SUJ *0*)))",
        "(S (NP (P we)) (VP (V row) (NP-OB1 *speaker+hearer*)))",
        "( (S (NP;*SBJ* (P;{ME} we) (P *が*)) (NP-SBJ **が**) (VP;* (V row) (AX *.e*))) (ID 1_log;JP))",
        "(S (NP;{CREW} (P;* we)) (VP (V row)))",
        "(S (WNP-1 0) (NP (P we)) (VP (V row)))",
        f"/*\nfound (1\n*/\n/~*\nwe row\n(LOG,1)\n*~/\n{WE_ROW}",
        "(S (NP-SB##x## (P-NK##lem=[|n=pl## we)) (VP (V##lem=]## row)))",
        "(S (VP (V 1=row)) (NP (P 0=we)))",
        "(S (NP (P 1=we)) (VP (V 3=row)) (NP (-NONE- 2=*)))",
        "(S\n(NP (P we))\n(VP (V row)))",
        "  (S\n(NP (P we))\n(VP (V\nrow))\n)",
    ],
)
def test_what_is_no_word_is_left_out(tmp_path, text):
    assert read(tmp_path, text) == [WE_ROW]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "tree",
    [
        "(E (ID x) (OP =) (ID y2))",
        "(E (E 0) (OP *) (E (ID n) (CODE ff)))",
        "(S (UH *sigh*) (NFP *) (CD 0))",
        "(S (NP the dog) (VP barks loudly))",
        "(S (A a a) (B b b))",
        "(S (A well-known) (N ice-cream) (CD 1/2))",
        "(S (CD 1=2) (V fails))",
        "(S (N;SG dog) (; ;))",
    ],
)
def test_what_only_looks_like_a_convention_stays(tmp_path, tree):
    assert read(tmp_path, tree) == [tree]


def test_a_number_and_a_symbol_stay_among_traces(tmp_path):
    assert read(tmp_path, "( (S (C 0) (NUM 0) (SYM *) (NP *)) (ID A,1))") == ["(S (NUM 0) (SYM *))"]
    assert read(tmp_path, "(S (-NONE- *) (RB *T*))") == ["(S (RB *T*))"]


@pytest.mark.parametrize(
    "text",
    [
        "(S (sn.e *0*) (D Las el) (N ex-gatas ex-gato) (V Están estar) (F - -))",
        "( (S (NP *con*) (D Las-el) (N ex-gatas-ex-gato) (V Están-estar) (F ---)) (ID A,1))",
        "(S (D Las|el) (N ex-gatas|ex-gato) (V Están|estar) (F -|-))",
    ],
)
def test_lemmas_are_left_out_aloud(tmp_path, text):
    with pytest.warns(DeductiveWarning, match="lemma"):
        assert read(tmp_path, text) == ["(S (D Las) (N ex-gatas) (V Están) (F -))"]


def test_bare_punctuation_is_its_own_tag(tmp_path):
    assert read(tmp_path, "(S («)(N a)(Gap)(--)(»)(-LRB-) (%))") == [
        "(S (« «) (N a) (-- --) (» ») (-LRB- -LRB-) (% %))"
    ]
    assert read(tmp_path, '(S ($(##lem=--## ") ($.---##lem=.## .))') == ['(S ($\\( ") ($. .))']


@pytest.mark.parametrize(
    "text",
    [
        "(S (VP (V 0=wake) (PRT 2=up)) (NP 1=her))",
        "(S (VP (V 0) (PRT 2)) (NP 1))\twake her up",
    ],
)
def test_discontinuous_trees_are_refused_by_name(tmp_path, text):
    with pytest.raises(InputError, match="is discontinuous"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("ID=log.1 PARSER=GOLD NUMPARSE=1\n(<T NP 0 1> (<L N NNS NNS Oars N>) )", "CCGbank"),
        ("(<L N NNS NNS Oars N>)", "CCGbank"),
        ("# text = del mar\n1-2\tdel" + "\t_" * 8 + "\n1\tde\tde\tADP\t_\t_\t3\tcase\t_\t_", "CoNLL"),
        ("1 We _ PRP PRP _ 2 SBJ _ _\n2 row _ VBP VBP _ 0 ROOT _ _", "CoNLL"),
        ("#begin document (log); part 000\nlog 0 0 We PRP (TOP(S(NP*) - -", "CoNLL"),
        ("We PRP B-NP\nrow VBP B-VP", "CoNLL"),
        ("We\tPRP\t2\tSBJ\nrow\tVBP\t0\tROOT", "CoNLL"),
    ],
)
def test_other_formats_are_refused_by_name_in_a_file_or_a_folder(tmp_path, text, name):
    (tmp_path / "log.txt").write_text(text)
    for path in tmp_path / "log.txt", tmp_path:
        with pytest.raises(InputError, match=name):
            list(read_treebank(path, skip_bad=True))


def test_trees_below_a_title_are_not_passed_over(tmp_path):
    (tmp_path / "a.txt").write_text(WE_ROW)
    (tmp_path / "b.txt").write_text(f"Our log\n{WE_ROW}")
    with pytest.raises(InputError, match=r"b\.txt:1:1"):
        list(read_treebank(tmp_path))


@pytest.mark.parametrize(
    "tree",
    [
        "(S (VP (V 0=wake) (PRT 2=up)) (NP 1=her) (. .))",
        "(S (V wake) (PRT 2=up) (NP 1=her))",
        "(S (V 0=wake) (PRT up))",
        "(S (.) (V 1=wake) (NP 0=her))",
    ],
)
def test_words_with_and_without_positions_are_refused(tmp_path, tree):
    with pytest.raises(InputError, match=r"t\.mrg:2:1: .*positions"):
        read(tmp_path, f"{WE_ROW}\n{tree}")


def test_a_discontinuous_tree_can_be_skipped(tmp_path):
    with pytest.warns(DeductiveWarning, match=r"t\.mrg:1:1: .*discontinuous"):
        assert read(tmp_path, "(S (A 0=a 2=c) 1=b)\n(S (A 0=a))", skip_bad=True) == ["(S (A a))"]


LAYOUTS = {
    "lines": lambda parts: " ".join(parts) + "\n",
    "indented": lambda parts: "\n  ".join(parts) + "\n",
    "all indented": lambda parts: "  " + "\n    ".join(parts) + "\n",
    "paragraphs": lambda parts: "\n".join(parts) + "\n\n",
    "flush": lambda parts: "\n".join(parts) + "\n",
    "commented": lambda parts: "# a :-) b\n" + " ".join(parts) + "\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_unbalanced_tree_is_listed_and_no_other_is_lost(tmp_path, layout):
    generator = random.Random(layout)
    for _ in range(25):
        text, sound, bad_lines = "", [], []
        bad = generator.sample(range(12), generator.randint(1, 3))
        # With nothing in the layout to go by, faults that cancel make a sound tree.
        slips = generator.sample([lambda part: part[:-1], lambda part: part + ")"], 1 + (layout != "flush"))
        for number in range(12):
            parts = [f"(S (NP (N n{number}))", "(ADVP (R now))", "(VP (V go)))"]
            if number in bad:
                at = generator.randrange(3)
                parts[at] = generator.choice(slips)(parts[at])
            else:
                sound.append(" ".join(parts))
            lines = text.count("\n")
            text += LAYOUTS[layout](parts)
            bad_lines += [range(lines + 1, text.count("\n") + 1)] * (number in bad)
        with pytest.raises(InputError, match="--skip-bad") as refusal:
            read(tmp_path, text)
        with pytest.warns(DeductiveWarning, match=f"skipped {len(bad)} bad") as caught:
            assert read(tmp_path, text, skip_bad=True) == sound
        for message in str(refusal.value), str(caught[0].message):
            named = [int(part.split(":")[0]) for part in message.split("t.mrg:")[1:]]
            assert all(line in lines for line, lines in zip(named, bad_lines, strict=True))


def test_the_faults_of_all_files_are_listed_at_once(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.mrg").write_text(f"{WE_ROW}\n(S (N x)\n{WE_ROW}")
    with pytest.raises(InputError, match=r"(?s)a\.mrg:2:1.*2 faults.*b\.mrg:2:1"):
        list(read_treebank(tmp_path))


def test_a_folder_gets_one_warning_about_its_encoding(tmp_path):
    for name in "a.mrg", "b.txt", "c.txt":
        (tmp_path / name).write_bytes("(N año)".encode("latin-1"))
    with pytest.warns(DeductiveWarning, match="not UTF-8") as caught:
        assert [tree.leaves() for tree in read_treebank(tmp_path)] == [["año"]] * 3
    assert len(caught) == 1


def test_any_text_gives_sound_trees_or_an_error(tmp_path):
    generator = random.Random(0)
    tokens = [
        "(",
        "(",
        "(",
        ")",
        ")",
        ")",
        "(S",
        "(N",
        "(ID",
        "(CODE",
        "(.)",
        "a",
        "0",
        "*",
        "*T*-1",
        "0=a",
        "1=b",
        "a-a",
        "##x##",
        "#",
        "/*",
        "*/",
        "\n",
        "\n",
        "\n\n",
    ]
    for _ in range(600):
        text = " ".join(generator.choices(tokens, k=generator.randrange(14))).replace("\n ", "\n")
        with warnings.catch_warnings(action="ignore"):
            try:
                trees = read(tmp_path, text, skip_bad=True)
            except InputError as error:
                assert "t.mrg" in str(error)
            else:
                assert all(Tree.from_string(f"(ROOT {tree})").leaves() for tree in trees)
