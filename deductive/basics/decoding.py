"""From bytes to text: UTF-8, the encoding that the user named, or what `charset_normalizer` recognises.

The library may choose only among the Unicode forms and Windows-1252. Left to choose among all that it knows, it
takes one code page for another.
"""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from deductive.basics.errors import InputError

HINT = (
    "Name its encoding with --encoding (in Python, encoding=), such as cp1252, cp1250, cp1251, shift_jis or gbk, "
    "or save all of it as plain text in UTF-8."
)
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
#: The library's measure of mess, on lines that go beyond ASCII, is mostly below this for Western European words
#: and above it for other scripts that are misread as Windows-1252.
_MOST_MESS = 0.4

_assumed: ContextVar[str | None] = ContextVar("encoding", default=None)


@contextmanager
def assuming(encoding: str | None) -> Iterator[None]:
    """Names the encoding of every file that is read meanwhile, such as the specs that a spec includes."""
    token = _assumed.set(named(encoding))
    try:
        yield
    finally:
        _assumed.reset(token)


def named(encoding: str | None) -> str | None:
    """This encoding, which must be one that Python knows, or else the one that is assumed."""
    if encoding is None:
        return _assumed.get()
    try:
        "\n".encode(encoding)
    except (LookupError, TypeError, ValueError):
        hint = "Give one of Python's names, such as cp1250, latin-1, koi8-r, shift_jis or gbk."
        raise InputError(f"there is no encoding called `{encoding}`", hint=hint) from None
    return encoding


def wide_encoding(head: bytes, encoding: str | None) -> str | None:
    """The form of UTF-16 or UTF-32 in which a file begins, if any."""
    if _is_wide(encoding) and b"\0" in head:
        return encoding
    # Offered any bytes, the library takes a few words of Latin-1, or ASCII with a stray null, for Chinese in UTF-16.
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or head.count(0) > len(head) / 4:
        return _recognised(head[: len(head) // 4 * 4], _WIDE)
    return None


def as_named(data: bytes, encoding: str | None) -> str | None:
    """The text, if the bytes are UTF-8 or in the named encoding.

    A command's files may be some in each. Bytes that are valid in both are UTF-8 if that makes fewer characters of
    them, as it does of any UTF-8 that a code page would garble.
    """
    readings = []
    for candidate in [encoding, "utf-8"] if encoding and not _is_wide(encoding) else ["utf-8"]:
        with suppress(UnicodeError):
            readings.append(data.decode(candidate))
    return min(readings, key=len, default=None)


def as_windows_1252(data: bytes) -> str | None:
    """The text, if the library takes the bytes for Windows-1252, and no UTF-8 among them would be garbled."""
    # Lines of ASCII, such as most of a grammar's, would dilute the evidence.
    evidence = b"\n".join(line for line in data.splitlines() if not line.isascii())
    if evidence.decode("utf-8", "ignore").isascii() and _recognised(evidence, ["cp1252"]):
        return data.decode("cp1252")
    return None


def _is_wide(encoding: str | None) -> bool:
    return encoding is not None and b"\0" in "\n".encode(encoding)


def _recognised(data: bytes, encodings: list[str]) -> str | None:
    # Its import would add a twelfth to the time of a small parse, and most files are UTF-8.
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=encodings, threshold=_MOST_MESS, preemptive_behaviour=False).best()
    return best.encoding if best else None
