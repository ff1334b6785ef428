import bz2
import errno
import gzip
import io
import lzma
import os
import subprocess
import sys
import threading
import tracemalloc
import unicodedata
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from deductive.basics import text
from deductive.basics.errors import DeductiveWarning, InputError
from deductive.basics.text import normalize, read_lines, read_text, suffix, write_atomically

CLEAN = "S -> 'café' N\n\nN -> 'naïve' | '€'\n"
SAVED_AS = {
    "utf-8": CLEAN.encode(),
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "no-break spaces": CLEAN.replace(" ", "\xa0").encode(),
    "decomposed": unicodedata.normalize("NFD", CLEAN).encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "gzip in two members": gzip.compress(CLEAN[:9].encode()) + gzip.compress(CLEAN[9:].encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "joined with cat": CLEAN[:15].encode("utf-8-sig") + CLEAN[15:].encode("utf-8-sig"),
}


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "file").write_bytes(data)
        return tmp_path / "file"

    return save


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("chunk", [61, 2**16])
@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_of_saving_gives_the_clean_text(form, chunk, saved, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK", chunk)
    assert read_text(saved(SAVED_AS[form])) == CLEAN
    assert list(read_lines(saved(SAVED_AS[form]))) == CLEAN.splitlines()


def test_a_code_page_is_read_with_one_warning_that_names_the_line(saved):
    with pytest.warns(DeductiveWarning, match=r"file:2: .*Windows-1252.*café") as caught:
        assert read_text(saved(("a\n" + CLEAN).encode("cp1252"))) == "a\n" + CLEAN
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
def test_a_code_page_in_a_comment_needs_no_warning(saved):
    assert read_text(saved("# Ljunglöf\na\n".encode("latin-1"))) == "# Ljunglöf\na\n"


@pytest.mark.parametrize("words", ["café", "él está", "það er þú", "où déjà", "größer für", "não é"])
def test_a_few_western_words_are_not_taken_for_utf16(words, saved):
    for line in words, f"{words}\n":
        with pytest.warns(DeductiveWarning):
            assert read_text(saved(line.encode("cp1252"))) == line


@pytest.mark.parametrize("mixed", ["déjà ".encode() + b"caf\xe9", "é\n".encode() + "café\n".encode("cp1252")])
def test_utf8_with_a_stray_byte_is_refused_and_not_garbled(mixed, saved):
    with pytest.raises(InputError, match=r"(?s)file:(1:9|2:4): this is not UTF-8.*--encoding"):
        read_text(saved(mixed))


@pytest.mark.parametrize(
    "line", [b"the cat\n", b"time flies like an arrow\n", b"a dog sees\nthe telescope\n"]
)
def test_a_stray_null_is_refused_and_not_taken_for_utf16(line, saved):
    for place in range(len(line)):
        with pytest.raises(InputError, match="null bytes"):
            read_text(saved(line[:place] + b"\0" + line[place:]))


def test_utf16_with_a_mark_may_be_in_any_script(saved):
    for encoding in "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be":
        assert read_text(saved("\ufeff我喜欢你\nкошка спит".encode(encoding))) == "我喜欢你\nкошка спит"


FOREIGN = [
    ("shift_jis", "、 喉"),
    ("shift_jis", "犬 ねこ 走る"),
    ("euc_jp", "犬 走る"),
    ("gbk", "我 喜欢 你"),
    ("euc_kr", "고양이 잔다"),
    ("cp1251", "кошка спит"),
    ("koi8_r", "кошка спит"),
    ("cp1253", "γάτα τρώει"),
    ("cp1255", "חתול ישן"),
]


def lexicon(words):
    return "NP -> Det N | NP PP\n" * 200 + "".join(f"N -> '{word}'\n" for word in words.split())


@pytest.mark.parametrize(("encoding", "words"), FOREIGN)
def test_another_script_is_refused_even_among_many_lines_of_ascii(encoding, words, saved):
    with pytest.raises(InputError, match=r"(?s)file:201:7: .*--encoding"):
        read_text(saved(lexicon(words).encode(encoding)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("encoding", "words"),
    [*FOREIGN, ("cp1250", "żółw śpi"), ("euc_jp", "猫"), ("iso2022_jp", "猫"), ("utf-16-le", "我 喜欢 你")],
)
def test_a_named_encoding_is_read_and_leaves_unicode_as_it_is(encoding, words, saved):
    for actual in encoding, "utf-8", "utf-8-sig", "utf-16" if "utf" not in encoding else encoding:
        assert read_text(saved(lexicon(words).encode(actual)), encoding=encoding) == lexicon(words)


@pytest.mark.parametrize(
    ("encoding", "byte"), [("cp1252", b"\x81"), ("utf-8", b"\xe9"), ("shift_jis", b"\x81")]
)
def test_a_byte_that_the_named_encoding_lacks_is_refused_at_its_place(encoding, byte, saved):
    with pytest.raises(InputError, match=f"file:2:3: this is not {encoding}"):
        read_text(saved(b"a\nb " + byte + b"\n"), encoding=encoding)


@pytest.mark.parametrize("name", ["klingon", "hex", "", 5])
def test_an_unknown_encoding_is_refused(name, saved):
    with pytest.raises(InputError, match="no encoding called"):
        read_text(saved(b"a"), encoding=name)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("chunk", [1, 2, 3])
def test_a_character_or_a_line_end_may_be_cut_between_two_reads(chunk, end, saved, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK", chunk)
    assert read_text(saved(CLEAN.replace("\n", end).encode())) == CLEAN


@pytest.mark.parametrize(
    ("data", "lines"),
    [(b"", []), (b"\n", [""]), (b"a", ["a"]), (b"a\n\nb", ["a", "", "b"]), (b"a\fb\n", ["a\fb"])],
)
def test_only_line_ends_end_lines(data, lines, saved):
    assert list(read_lines(saved(data))) == lines


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x7fELF\x02\x01\x01" + bytes(50), "not a text file"),
        (b"PK\x03\x04abc", "zip archive"),
        (b"%PDF-1.7\n", "PDF"),
        (b"{\\rtf1 S -> a}", "rich text"),
        (gzip.compress(b"abc" * 99)[:-6], "unfinished gzip"),
        (b"\x1f\x8b" + b"x" * 20, "damaged"),
        (lzma.compress(b"abc")[:20] + bytes(40), "damaged"),
        ("abc".encode("utf-16")[:-1], "not utf_16 to its end"),
        (b"\xef\xbb\xbfcaf\xe9\n", "UTF-8"),
        (("a" + "\u0301\u0323" * 9999).encode(), "accents"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_not_text_is_refused(data, cause, saved):
    with pytest.raises(InputError, match=cause):
        read_text(saved(data))


def test_a_missing_file_gets_the_name_of_its_neighbour(saved, tmp_path):
    saved(b"")
    with pytest.raises(InputError, match=r"no file .*flie\nDid you mean `file`"):
        read_text(tmp_path / "flie")


def test_a_folder_is_called_a_folder(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="folder"):
        write_atomically(tmp_path, "a")


@pytest.mark.parametrize(("unit", "read"), [(b"a b\n", read_text), (b"abcd", lambda p: list(read_lines(p)))])
def test_a_gzip_bomb_is_refused_before_it_is_unpacked(unit, read, saved, monkeypatch):
    monkeypatch.setattr(text, "MAX_TEXT", 100_000)
    monkeypatch.setattr(text, "MAX_LINE", 100_000)
    bomb = saved(gzip.compress(unit * 250_000) * 1000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"limit of 100,000 (characters|bytes)"):
            read(bomb)
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


def test_a_stream_may_be_longer_than_the_limit_on_files(saved, monkeypatch):
    monkeypatch.setattr(text, "MAX_TEXT", 10)
    assert len(list(read_lines(saved(b"a b\n" * 100)))) == 100


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
def test_a_line_on_a_pipe_arrives_before_the_next_is_written(end, monkeypatch):
    reading, writing = os.pipe()
    with open(reading) as pipe, open(writing, "wb", buffering=0) as writer:
        monkeypatch.setattr(sys, "stdin", pipe)
        watchdog = threading.Timer(20, writer.close)
        watchdog.start()
        lines = read_lines("-")
        for line in "a", "b c":
            writer.write(line.encode() + end)
            assert next(lines) == line
        watchdog.cancel()
        assert not writer.closed


def test_standard_input_may_be_a_string(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("a\nb"))
    assert list(read_lines("-")) == ["a", "b"]


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.sampled_from([b"", b"\x1f\x8b\x08", b"\xff\xfe", b"\xef\xbb\xbf"]), st.binary())
def test_any_bytes_give_clean_text_or_an_input_error(tmp_path_factory, mark, data):
    path = tmp_path_factory.getbasetemp() / "bytes"
    path.write_bytes(mark + data)
    with warnings.catch_warnings(action="ignore"):
        try:
            read = read_text(path)
        except InputError as error:
            assert str(path) in str(error)
        else:
            assert read.encode().decode() == normalize(read)
            assert not set(read) & set("\r\0\xa0\ufeff")


@pytest.mark.parametrize(("name", "expected"), [("a.pcfg.gz", ".pcfg"), ("A.CFG", ".cfg"), ("a.b/c", "")])
def test_the_suffix_is_seen_through_gz(name, expected):
    assert suffix(name) == expected


def test_a_gz_name_is_compressed(tmp_path):
    write_atomically(tmp_path / "a.gz", CLEAN)
    assert gzip.decompress((tmp_path / "a.gz").read_bytes()).decode() == CLEAN


def test_a_full_disk_leaves_the_old_file_and_nothing_else(saved, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path = saved(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="no space left"):
        write_atomically(path, "new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no folder .*nowhere"):
        write_atomically(tmp_path / "nowhere" / "a", "new")


def test_a_link_and_the_permissions_outlive_a_write(saved, tmp_path):
    path = saved(b"old")
    path.chmod(0o600)
    (tmp_path / "link").symlink_to(path)
    write_atomically(tmp_path / "link", "new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


@pytest.mark.parametrize("device", ["/dev/stdout", "/dev/fd/1", "-"])
def test_a_device_is_written_and_not_replaced(device, saved):
    code = f"from deductive.basics.text import write_atomically as w; w({device!r}, 'new')"
    path = saved(b"old ")
    with path.open("a") as output:
        subprocess.run([sys.executable, "-c", code], stdout=output, check=True)
    assert path.read_text() == "old new"
