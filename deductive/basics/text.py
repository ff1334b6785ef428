"""The one place where files are read and written.

Readers get clean text whatever the file was saved as: `\\n` ends a line, accents are composed, and
no-break spaces are spaces.
"""

import codecs
import errno
import io
import os
import re
import stat
import sys
import unicodedata
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext, suppress
from itertools import chain, groupby
from pathlib import PurePath
from typing import TypeAlias, cast

from deductive.basics.errors import InputError, Location, suggestion, warn
from deductive.basics.patterns import regex

PathLike: TypeAlias = str | os.PathLike[str]

#: Limits in characters, counted after decompression. A file that is streamed has only the second.
MAX_TEXT = 128 * 2**20
MAX_LINE = 16 * 2**20

_CHUNK = 2**16
_GZIP = b"\x1f\x8b"
# The mark of UTF-32 LE begins with that of UTF-16 LE, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive or an office document",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "a rich text document",
    rb"BZh\d1AY&SY": "compressed with bzip2",
    rb"\xfd7zXZ": "compressed with xz",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd",
}
_SAVE_AS_UTF8 = "Save it as plain text in UTF-8."
_ODD_SPACE = regex("[\xa0\u2000-\u200a\u202f\u205f\u3000]")
_UNDECODED = regex("[\udc80-\udcff]")
# Python sorts a run of combining marks in quadratic time. No script stacks this many.
_MARK_CANDIDATES = regex(r"(?<![^\w\s\x00-\x7f])[^\w\s\x00-\x7f]{1000,}")


def normalize(text: str) -> str:
    """The text with its accents composed (NFC), so that words which look the same are the same."""
    if text.isascii():
        return text
    for run in _MARK_CANDIDATES.finditer(text):
        for is_mark, group in groupby(run[0], lambda c: unicodedata.category(c)[0] == "M"):
            if is_mark and sum(1 for _ in group) >= 1000:
                raise InputError("the text has a thousand accents or more on one letter")
    return unicodedata.normalize("NFC", text)


def cells(text: str) -> int:
    """The number of terminal columns that the text takes."""
    if text.isascii():
        return len(text)
    spacing = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in spacing)


def clean(text: str) -> str:
    """A string as `read_text` would give it from a file."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.isascii():
        return text
    # Files that were joined with `cat` have byte-order marks in the middle.
    return normalize(_ODD_SPACE.sub(" ", text.replace("\ufeff", "")))


def suffix(path: PathLike) -> str:
    """The suffix that names the file's format, in lower case: `.pcfg` for `wsj.pcfg.gz`."""
    return PurePath(os.fspath(path).lower().removesuffix(".gz")).suffix


def read_text(path: PathLike, warn: Callable[[str], None] = warn) -> str:
    """The whole of a file, or of standard input for `-`. `warn` is told if its encoding had to be guessed."""
    blocks, size = [], 0
    for block in read_blocks(path, warn):
        blocks.append(block)
        size += len(block)
        if size > MAX_TEXT:
            raise InputError(f"{_name(path)} is larger than the limit of {MAX_TEXT:,} characters")
    return "".join(blocks)


def read_lines(path: PathLike, warn: Callable[[str], None] = warn) -> Iterator[str]:
    """The lines of a file, or of standard input for `-`, without their ends, each as soon as it is whole."""
    for block in read_blocks(path, warn):
        yield from block.removesuffix("\n").split("\n")


def write_atomically(path: PathLike, text: str) -> None:
    """Write UTF-8, compressed if the name ends in `.gz`. An old file stays until the new one is whole."""
    name = os.fspath(path)
    try:
        data = text.encode()
        if name.lower().endswith(".gz"):
            data = zlib.compress(data, level=6, wbits=31)
        if name in ("-", "/dev/stdout"):
            _print(text)
        elif name.startswith(("/dev/fd/", "/dev/stderr", "/proc/")) or (
            os.path.exists(name) and not os.path.isfile(name)
        ):
            with open(name, "ab") as device:
                device.write(data)
        elif name.endswith(os.sep):
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        else:
            _replace(os.path.realpath(name), data)
    except BrokenPipeError:
        raise
    except FileNotFoundError:
        raise InputError(f"cannot write {name}: there is no folder {PurePath(name).parent}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {name}: {_reason(error)}") from None


def _print(text: str) -> None:
    """After what was printed before, and in UTF-8 whatever the locale."""
    sys.stdout.flush()
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.write(text.encode())
    else:
        sys.stdout.write(text)
    sys.stdout.flush()


def _replace(target: str, data: bytes) -> None:
    exists = os.path.exists(target)
    if exists and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    scratch = os.path.join(os.path.dirname(target), f".deductive-{os.urandom(8).hex()}.part")
    try:
        with open(scratch, "xb") as file:
            if exists:
                os.chmod(scratch, stat.S_IMODE(os.stat(target).st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
    finally:
        with suppress(OSError):
            os.unlink(scratch)


def _name(path: PathLike) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def _reason(error: Exception) -> str:
    if isinstance(error, IsADirectoryError):
        return "it is a folder, not a file"
    reason = getattr(error, "strerror", None) or str(error)
    return reason[:1].lower() + reason[1:]


def read_blocks(path: PathLike, warn: Callable[[str], None] = warn) -> Iterator[str]:
    """Clean text in runs of whole lines, each as soon as it has arrived."""
    name, line, warned = _name(path), 1, False
    try:
        for block in _whole_lines(_decoded(_unzipped(_chunks(path)), name)):
            if "\0" in block:
                raise InputError(f"{name} is not a text file: it holds null bytes", hint=_SAVE_AS_UTF8)
            if len(block) > MAX_LINE and block.find("\n", 0, MAX_LINE + 1) < 0:
                message = f"this line is longer than the limit of {MAX_LINE:,} characters"
                raise InputError(message, Location(name, line))
            if not block.isascii() and _UNDECODED.search(block):
                block, guessed = _from_code_page(block)
                if guessed and not warned:
                    warned = True
                    warn(
                        f"{name}:{line + guessed[0]}: this line is not UTF-8, so it was read as "
                        f"Windows-1252 (Latin-1): {guessed[1][:60]!r}. If that is wrong, save it as UTF-8."
                    )
            yield clean(block)
            line += block.count("\n")
    except (zlib.error, EOFError):
        raise InputError(f"{name} is a damaged or unfinished gzip file") from None
    except UnicodeError as error:
        encoding = getattr(error, "encoding", "Unicode").upper()
        message = f"{name} begins as {encoding}, but is damaged at or after line {line}"
        raise InputError(message, hint=_SAVE_AS_UTF8) from None


def _chunks(path: PathLike) -> Iterator[bytes]:
    """Whatever bytes are ready, so that a pipe is never waited on for more than a line."""
    try:
        if path == "-" and not hasattr(sys.stdin, "buffer"):
            yield from (line.encode() for line in sys.stdin or ())
            return
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            while chunk := cast(io.BufferedIOBase, file).read1(_CHUNK):
                yield chunk
    except FileNotFoundError:
        folder, missing = os.path.split(path)
        neighbours = []
        with suppress(OSError):
            neighbours = os.listdir(folder or ".")[:2000]
        raise InputError(f"there is no file {_name(path)}", hint=suggestion(missing, neighbours)) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {_name(path)}: {_reason(error)}") from None


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough of the beginning to tell the format by, and all the chunks again."""
    head = b""
    while len(head) < 10 and b"\n" not in head and (chunk := next(chunks, b"")):
        head += chunk
    return head, chain([head], chunks)


def _unzipped(chunks: Iterator[bytes]) -> Iterator[bytes]:
    head, chunks = _peek(chunks)
    if not head.startswith(_GZIP):
        yield from chunks
        return
    member = zlib.decompressobj(wbits=31)
    for data in chunks:
        while data := data.lstrip(b"\0") if member.eof else data:
            if member.eof:
                member = zlib.decompressobj(wbits=31)
            if inflated := member.decompress(data, _CHUNK):
                yield inflated
            data = member.unused_data if member.eof else member.unconsumed_tail
    if not member.eof:
        raise EOFError


def _decoded(chunks: Iterator[bytes], name: str) -> Iterator[str]:
    """In a file that marks no encoding, bytes that are not UTF-8 come out as lone surrogates."""
    head, chunks = _peek(chunks)
    for magic, kind in _NOT_TEXT.items():
        if re.match(magic, head):
            raise InputError(f"{name} is not a text file: it is {kind}", hint=_SAVE_AS_UTF8)
    encoding = next((encoding for mark, encoding in _MARKS.items() if head.startswith(mark)), None)
    if encoding is None:
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 100:
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")("strict" if encoding else "surrogateescape")
    yield from map(decoder.decode, chunks)
    yield decoder.decode(b"", final=True)


def _whole_lines(pieces: Iterable[str]) -> Iterator[str]:
    """Cuts only after a line's end, unless the line is too long: then the caller refuses it."""
    pending: list[str] = []
    size, after_return = 0, False
    for piece in filter(None, pieces):
        fresh = piece.removeprefix("\n") if after_return else piece
        after_return = piece.endswith("\r")
        lines, end, rest = fresh.replace("\r\n", "\n").replace("\r", "\n").rpartition("\n")
        if end:
            yield "".join([*pending, lines, end])
            pending, size = [], 0
        pending.append(rest)
        size += len(rest)
        if size > MAX_LINE:
            break
    if size:
        yield "".join(pending)


def _from_code_page(block: str) -> tuple[str, tuple[int, str] | None]:
    """Lines that are not UTF-8, read as Windows-1252, and the first of them that is not a comment."""
    lines, guessed = block.split("\n"), None
    for index, line in enumerate(lines):
        if _UNDECODED.search(line):
            strays = len(_UNDECODED.findall(line))
            # A code page spells valid UTF-8 only by chance, so a line with more of it has stray bytes.
            mostly_utf8 = sum(not c.isascii() for c in line) > 2 * strays
            lines[index] = re.sub(_UNDECODED.pattern if mostly_utf8 else ".+", _as_windows_1252, line)
            if not guessed and not line.lstrip().startswith("#"):
                guessed = index, lines[index].strip()
    return "\n".join(lines), guessed


def _as_windows_1252(match: re.Match[str]) -> str:
    return match[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
