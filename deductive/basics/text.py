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
from contextlib import ExitStack, suppress
from importlib import import_module
from itertools import chain, groupby
from pathlib import PurePath
from typing import TypeAlias

from deductive.basics import decoding
from deductive.basics.errors import InputError, Location, suggestion, warn
from deductive.basics.patterns import regex

PathLike: TypeAlias = str | os.PathLike[str]

#: Limits on a file's characters and a line's bytes, after decompression. A streamed file has only the second.
MAX_TEXT = 128 * 2**20
MAX_LINE = 16 * 2**20

_CHUNK = 2**16
#: How a compressed file begins, and the module of the standard library that opens it.
_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh\d(1AY&SY|\x17rE8P)": "bz2", rb"\xfd7zXZ": "lzma"}
_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive or an office document",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "a rich text document",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd",
}
_ODD_SPACE = regex("[\xa0\u2000-\u200a\u202f\u205f\u3000]")
#: A line that goes beyond ASCII, and is not a comment.
_WORDS_BEYOND_ASCII = regex(r"^(?![ \t]*#).*[^\x00-\x7f].*", re.MULTILINE)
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


def clean(text: str) -> str:
    """A string as `read_text` would give it from a file."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.isascii():
        return text
    # Files that were joined with `cat` have byte-order marks in the middle.
    return normalize(_ODD_SPACE.sub(" ", text.replace("\ufeff", "")))


def suffix(path: PathLike) -> str:
    """The suffix that names the file's format, in lower case: `.pcfg` for `wsj.pcfg.gz`."""
    return PurePath(re.sub(r"\.(gz|bz2|xz)$", "", os.fspath(path).lower())).suffix


def public_name(path: PathLike) -> str:
    """What an output for others calls a file: a path that leads down from the working folder, or else its name."""
    given = PurePath(path)
    return given.name if given.anchor or ".." in given.parts else os.fspath(path)


def read_text(path: PathLike, warn: Callable[[str], None] = warn, *, encoding: str | None = None) -> str:
    """The whole of a file, or of standard input for `-`."""
    blocks, size = [], 0
    for block in read_blocks(path, warn, encoding=encoding):
        blocks.append(block)
        size += len(block)
        if size > MAX_TEXT:
            raise InputError(f"{_name(path)} is larger than the limit of {MAX_TEXT:,} characters")
    return "".join(blocks)


def read_lines(path: PathLike, *, encoding: str | None = None) -> Iterator[str]:
    """The lines of a file, or of standard input for `-`, without their ends, each as soon as it is whole."""
    for block in read_blocks(path, encoding=encoding):
        yield from block.removesuffix("\n").split("\n")


def write_atomically(path: PathLike, text: str | bytes) -> None:
    """Write UTF-8, compressed if the name ends in `.gz`. An old file stays until the new one is whole."""
    name = os.fspath(path)
    try:
        data = text.encode() if isinstance(text, str) else text
        if name.lower().endswith(".gz"):
            data = zlib.compress(data, level=6, wbits=31)
        if name in ("-", "/dev/stdout") and isinstance(text, str):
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


def read_blocks(
    path: PathLike, warn: Callable[[str], None] = warn, *, encoding: str | None = None
) -> Iterator[str]:
    """Clean text in runs of whole lines, each as soon as it has arrived.

    `warn` is told of the first line that is read as Windows-1252, since a kindred code page can pass for that.
    """
    name, encoding, line, warned = _name(path), decoding.named(encoding), 1, False
    chunks = read_chunks(path)
    head = next(chunks, b"")
    for magic, kind in _NOT_TEXT.items():
        if re.match(magic, head):
            raise InputError(
                f"{name} is not a text file: it is {kind}", hint="Save it as plain text in UTF-8."
            )
    chunks = chain([head], chunks)
    if wide := decoding.wide_encoding(head, encoding):
        chunks, encoding = _as_utf8(chunks, wide, name), "utf-8"
    for data in _whole_lines(chunks):
        if b"\0" in data:
            raise InputError(f"{name} is not a text file: it holds null bytes", hint=decoding.HINT)
        if len(data) > MAX_LINE and data.find(b"\n", 0, MAX_LINE + 1) < 0:
            raise InputError(
                f"this line is longer than the limit of {MAX_LINE:,} bytes", Location(name, line)
            )
        if (block := decoding.as_named(data, encoding)) is None:
            if encoding or (block := decoding.as_windows_1252(data)) is None:
                raise _undecodable(data, encoding, name, line)
            if not warned and (found := _WORDS_BEYOND_ASCII.search(block)):
                warned, place = True, line + block.count("\n", 0, found.start())
                warn(
                    f"{name}:{place}: this line is not UTF-8, so it was read as Windows-1252 (Latin-1): "
                    f"{found[0].strip()[:60]!r}. If that is wrong, name the encoding with --encoding."
                )
        yield clean(block)
        line += data.count(b"\n")


def _undecodable(data: bytes, encoding: str | None, name: str, line: int) -> InputError:
    """The error, at the first byte that cannot be read. `data` begins on this `line`."""
    before = data.decode(encoding or "utf-8", "replace").partition("\ufffd")[0]
    place = Location(name, line + before.count("\n"), len(before.rpartition("\n")[2]) + 1)
    message = (
        f"this is not {encoding}" if encoding else "this is not UTF-8, and does not look like Windows-1252"
    )
    return InputError(message, place, decoding.HINT)


def read_chunks(path: PathLike) -> Iterator[bytes]:
    """Whatever bytes are ready, unpacked, so that a pipe is never waited on for more than a line."""
    compression = None
    try:
        with ExitStack() as stack:
            file = _standard_input() if path == "-" else stack.enter_context(open(path, "rb"))
            head = file.peek()
            compression = next((name for magic, name in _COMPRESSIONS.items() if re.match(magic, head)), None)
            if compression:
                file = stack.enter_context(import_module(compression).open(file))
            # At a terminal, the end of the input is told only once.
            while head and (chunk := file.read1(_CHUNK)):
                yield chunk
    except FileNotFoundError:
        folder, missing = os.path.split(path)
        neighbours = []
        with suppress(OSError):
            neighbours = os.listdir(folder or ".")[:2000]
        raise InputError(f"there is no file {_name(path)}", hint=suggestion(missing, neighbours)) from None
    except MemoryError:
        raise
    except Exception as error:  # Each module of compression has errors of its own.
        cause = f"it is a damaged or unfinished {compression} file" if compression else _reason(error)
        raise InputError(f"cannot read {_name(path)}: {cause}") from None


def _standard_input() -> io.BufferedReader:
    """A program may have closed it, or put a string or bytes in its place."""
    stream = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(stream, io.BufferedReader):
        return stream
    whole = stream.read() if stream else b""
    return io.BufferedReader(io.BytesIO(whole.encode() if isinstance(whole, str) else whole))


def _as_utf8(chunks: Iterable[bytes], encoding: str, name: str) -> Iterator[bytes]:
    """In UTF-16 and UTF-32 the byte of a line's end also occurs in other characters."""
    try:
        yield from map(str.encode, codecs.iterdecode(chunks, encoding))
    except UnicodeError:
        raise InputError(f"{name} is not {encoding} to its end", hint=decoding.HINT) from None


def _whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Cuts only after a line's end, unless the line is too long: then the caller refuses it."""
    pending: list[bytes] = []
    size, after_return = 0, False
    for chunk in chunks:
        fresh = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        lines, end, rest = fresh.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rpartition(b"\n")
        if end:
            yield b"".join([*pending, lines, end])
            pending, size = [], 0
        pending.append(rest)
        size += len(rest)
        if size > MAX_LINE:
            break
    if size:
        yield b"".join(pending)
