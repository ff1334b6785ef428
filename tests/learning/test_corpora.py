"""Treebanks with gaps: their four formats, and their scores."""

import gzip
import random
import re
import warnings

import pytest

from deductive import InputError, Tree
from deductive.basics.errors import DeductiveWarning
from deductive.learning import evaluate, induce, read_treebank
from deductive.learning.parameters import Parameters
from deductive.learning.scoring import evaluate_files
from tests.support import DATA

WEK = Tree.from_string("(ROOT (S (VP (V 0=wek) (PRT 2=op)) (N 1=Zoë)) (P 3=!))")
EXPORT = """%% a comment
#FORMAT 3
#BOT ORIGIN
1	a newspaper
#EOT ORIGIN
#BOS 7 1 899651283 1 %% another
wek			V	--		HD	500
Zoë			N	Acc		OA	501	SB	500
op			PRT	--		SVP	500 %% a third
!			P	--		--	0
#500			VP	--		HD	501
#501			S	--		--	0
#EOS 7
"""
LEMMAS = """#BOS 1
wek wekken V -- HD 500
Zoë Zoë N Acc OA 501 SB 500
op op PRT -- SVP 500
! -- P -- -- 0
#500 -- VP -- HD 501
#501 -- S -- -- 0
#EOS 1
"""
TIGER = """<?xml version="1.0" encoding="UTF-8"?>
<corpus id="c"><head><meta><name>c</name></meta></head><body>
<s id="s1"><graph root="s1_501">
<terminals>
<t id="s1_1" word="wek" pos="V"/>
<t id="s1_2" word="Zoë" pos="N"><secedge label="SB" idref="s1_500"/></t>
<t id="s1_3" word="op" pos="PRT"/>
<t id="s1_4" word="!" pos="P"/>
</terminals>
<nonterminals>
<nt id="s1_501" cat="S"><edge label="OA" idref="s1_2"/><edge label="HD" idref="s1_500"/></nt>
<nt id="s1_500" cat="VP"><edge idref="s1_1"/><edge idref="s1_3"/><secedge idref="s1_2"/></nt>
</nonterminals>
</graph></s>
</body></corpus>
"""
ALPINO = """<?xml version="1.0" encoding="UTF-8"?>
<alpino_ds version="1.3">
<node cat="top" begin="0" end="4">
<node begin="3" end="4" pos="P" word="!"/>
<node cat="s">
<node begin="1" end="2" index="1" pos="name" pt="N" word="Zoë"/>
<node cat="vp">
<node begin="1" end="2" index="1"/>
<node begin="2" end="3" pos="PRT" word="op"/>
<node begin="0" end="1" pos="V" word="wek"/>
</node></node></node>
<sentence>wek Zoë op !</sentence>
</alpino_ds>
"""
SAMPLES = {
    "a.dbr": "(ROOT (P 3=!) (S (N 1=Zoë) (VP (V 0=wek) (PRT 2=op))))\n",
    "commented.dbr": f"{WEK}\tthe first sentence\n",
    "older.dbr": "(ROOT (S (VP (V 0) (PRT 2)) (N 1)) (P 3))\twek Zoë op !\n",
    "a.export": EXPORT,
    "lemmas.export": LEMMAS,
    "tiger.xml": TIGER,
    "alpino.xml": ALPINO,
    "tiger.txt": TIGER,
}
needs_alpino = pytest.mark.skipif(not (DATA / "alpino").is_dir(), reason="needs the Alpino treebank")


def read(tmp_path, name, text, **options):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return list(read_treebank(tmp_path / name, **{"gaps": True, **options}))


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_gives_the_same_tree(tmp_path, name):
    assert read(tmp_path, name, SAMPLES[name]) == [WEK]
    assert list(read_treebank(tmp_path, gaps=True)) == [WEK]
    assert read(tmp_path, name + ".gz", gzip.compress(SAMPLES[name].replace("\n", "\r\n").encode())) == [WEK]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_gap_is_refused_with_the_way_on_unless_it_is_asked_for(tmp_path, name):
    with pytest.raises(InputError, match=rf"(?s){name}:\d+:\d+: .*discontinuous.*induce --discontinuous"):
        read(tmp_path, name, SAMPLES[name], gaps=False)


@pytest.mark.parametrize("comment", ["", "\ta comment"])
def test_disco_dops_parentheses_are_those_of_the_treebank(tmp_path, comment):
    (gold,) = read(tmp_path, "a.export", EXPORT.replace("Zoë", "(Zoë)").replace("!", "("))
    written = str(WEK).replace("Zoë", "#LRB#Zoë#RRB#").replace("!", "#LRB#")
    assert read(tmp_path, "a.dbr", written + comment) == [gold]
    assert evaluate_files(tmp_path / "a.export", tmp_path / "a.dbr").overall.f1 == 100


def test_a_tree_with_no_gap_is_an_ordinary_one(tmp_path):
    text = "#BOS 1\n( $( -- -- 0\n# SYM -- -- 500\n#500 NP -- -- 0\n#EOS 1\n"
    assert read(tmp_path, "a", text, gaps=False) == [
        Tree("ROOT", (Tree("$(", ("(",)), Tree("NP", (Tree("SYM", ("#",)),))))
    ]


@pytest.mark.parametrize("encoding", ["ISO-8859-1", "ISO-8859-15", "UTF-16"])
def test_xml_is_read_in_the_encoding_that_it_declares(tmp_path, encoding):
    assert read(tmp_path, "a.xml", TIGER.replace("UTF-8", encoding).encode(encoding)) == [WEK]


def test_a_virtual_root_is_the_root_even_if_it_leaves_words_out(tmp_path):
    text = TIGER.replace(
        "</nonterminals>", '<nt id="r" cat="VROOT"><edge idref="s1_501"/></nt></nonterminals>'
    )
    assert read(tmp_path, "a.xml", text) == [WEK]


def test_a_folder_with_brackets_is_not_read_twice(tmp_path):
    (tmp_path / "a.export").write_text(EXPORT, "utf-8")
    (tmp_path / "a.mrg").write_text("(S (V go))")
    with pytest.warns(DeductiveWarning, match=r"a\.export"):
        assert len(list(read_treebank(tmp_path, gaps=True))) == 1


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "cause"),
    [
        ("a.export", "#EOS 7\n", "", 6, "no `#EOS`"),
        ("a.export", "#EOS 7", "#EOS 8", 13, "does not have the number"),
        ("a.export", "#EOS 7\n", "#EOS 7\nstray\n", 14, "in no sentence"),
        ("a.export", "HD\t500", "HD\t509", 7, "`509`"),
        ("a.export", "HD\t500", "500", 7, "4 columns"),
        ("a.export", "HD\t500", "500\tHD", 7, "parent's number"),
        ("a.export", "S\t--\t\t--\t0", "S\t--\t\t--\t500", 11, "circle"),
        ("a.export", "#501", "#500", 12, "two phrases"),
        ("a.export", "#EOS", "#502\tPP\t--\tMO\t501\n#EOS", 13, "no children"),
        ("tiger.xml", "</nonterminals>", '<nt id="x" cat="PP"/></nonterminals>', 13, "no children"),
        ("tiger.xml", 'root="s1_501"', 'root="s1_5"', 3, "no node `s1_5`, which is its root"),
        ("lemmas.export", "op op", "op", 4, "5 columns"),
        ("tiger.xml", "</terminals>", "", 14, "not XML: mismatched tag"),
        ("tiger.xml", '"!"', '"&"', 8, "not XML"),
        ("tiger.xml", "</corpus>", "", 16, "not XML"),
        ("tiger.xml", "UTF-8", "nonsense", 1, "encoding"),
        ("tiger.xml", ' pos="PRT"', "", 7, "no `pos`"),
        ("tiger.xml", 'idref="s1_3"', 'idref="s9"', 12, "no node `s9`"),
        ("tiger.xml", 'idref="s1_3"', 'idref="s1_2"', 12, "second edge"),
        ("tiger.xml", 'id="s1_3"', 'id="s1_1"', 7, "two nodes"),
        ("tiger.xml", 'idref="s1_3"', 'idref="s1_501"', 11, "circle"),
        ("tiger.xml", "<body>", '<body><subcorpus external="file:b.xml"/>', 2, "another file"),
        ("alpino.xml", 'begin="2"', 'begin="two"', 9, "whole number"),
        ("alpino.xml", 'begin="2"', 'begin="0"', 2, "2 words at position 0"),
        ("alpino.xml", ' word="op"', "", 9, "no `word`"),
        ("alpino.xml", ' cat="vp"', "", 7, "no `cat`"),
        ("a.dbr", "2=op", "1=op", 1, "2 words at position 1"),
        ("older.dbr", " !", "", 1, "positions of the 3 words"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, name, old, new, line, cause):
    with pytest.raises(InputError, match=rf"{name}:{line}:\d+: .*{re.escape(cause)}"):
        read(tmp_path, name, SAMPLES[name].replace(old, new, 1))


def test_a_phrase_that_has_only_secondary_edges_is_left_out(tmp_path):
    export = EXPORT.replace("SB\t500", "SB\t502").replace("#EOS", "#502\tVP\t--\tCJ\t501\n#EOS")
    tiger = TIGER.replace(
        "</nonterminals>", '<nt id="x" cat="VP"><secedge idref="s1_1"/></nt></nonterminals>'
    )
    assert read(tmp_path, "a.export", export) == read(tmp_path, "a.xml", tiger) == [WEK]


@pytest.mark.parametrize(
    ("tree", "cause"),
    [(WEK, "`wek Zoë op !` is discontinuous(?s:.*)discontinuous=True"), (str(WEK), "from_string")],
)
def test_a_tree_from_python_is_refused_with_the_way_on(tree, cause):
    with pytest.raises(InputError, match=cause):
        induce([tree])


def test_a_faulty_sentence_can_be_skipped(tmp_path):
    with pytest.warns(DeductiveWarning, match="skipped 2 bad trees"):
        text = LEMMAS.replace("#EOS 1\n", "") + LEMMAS + LEMMAS.replace("501\n", "777\n")
        assert read(tmp_path, "a.export", text, skip_bad=True) == [WEK]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_sound_trees_or_a_message(tmp_path, name):
    draw, tokens = random.Random(name), re.findall(r"\w+|\W", SAMPLES[name])
    for _ in range(200):
        damaged = list(tokens)
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(damaged))
            damaged[at : at + draw.choice((0, 1, 1, 5))] = draw.choices(
                [*tokens, "²", "-1"], k=draw.randint(0, 2)
            )
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeductiveWarning)
                trees = read(tmp_path, name, "".join(damaged))
        except InputError as error:
            assert name in str(error)
        else:
            for tree in trees:
                assert Tree.from_string(str(tree)) == tree
                assert all(getattr(word, "position", at) == at for at, word in enumerate(tree.leaves()))


def test_a_bracket_is_its_set_of_words_and_deleted_words_make_no_gap():
    gold = Tree.from_string("(ROOT (S (VP (V 0=a) (P 2=c)) (NP (N 1=b)) (NP (N 3=d) (N 5=e))) (, 4=,))")
    flat = Tree.from_string("(ROOT (S (VP (V a) (NP (N b)) (P c)) (NP (N d) (, ,) (N e))))")
    scores = evaluate([gold, gold, flat], [flat, gold, flat])
    assert (scores.overall.matched_brackets, scores.overall.gold_brackets) == (11, 12)
    gapped = scores.discontinuous
    assert (gapped.sentences, gapped.precision, gapped.recall, gapped.exact_match) == (2, 100, 50, 50)


@needs_alpino
def test_the_scores_are_disco_dops():
    folder = DATA / "alpino"
    scores = evaluate_files(
        folder / "test.dbr", folder / "discodop.dbr", Parameters.load(folder / "alpino.prm")
    )
    assert (round(scores.overall.f1, 2), round(scores.discontinuous.f1, 2)) == (66.34, 34.09)


@needs_alpino
@pytest.mark.slow
def test_alpinos_xml_has_the_trees_that_its_brackets_have():
    def spelled(name):
        trees = map(str, read_treebank(DATA / "alpino" / name, gaps=True))
        return {tree.replace(r"\(", "-LRB-").replace(r"\)", "-RRB-") for tree in trees}

    assert spelled("test.dbr") <= spelled("alpino.xml.gz")
