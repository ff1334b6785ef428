"""`-o FILE` and `--resume`.

Beside FILE lies `.FILE.resume`. Its first line says what the run was asked. Each later line stands for one
sentence: the size and checksum of its answer, the checksum of the sentence, and the exit status that it calls for. An
entry is written before its answer, so the answers that are whole are known however the run ended. It may end in a
memo, in JSON, of what a command that sums over its sentences needs to go on.
"""

import hashlib
import json
import os
import re
import sys
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any

from deductive.basics.errors import InputError, warn
from deductive.cli.output import unwritable, write
from deductive.cli.sentences import Line

_VERSION = 1
_ENTRY = re.compile(rb"(?P<answer>(?P<size>\d{1,10}) \w+) (?P<line>\w+) (?P<status>\d)(?: (?P<memo>.+))?\n")
_AFRESH = "Leave out --resume to begin again, or write to another file."


def record_path(path: str) -> str:
    folder, name = os.path.split(os.path.realpath(path))
    return os.path.join(folder, f".{name}.resume")


def is_stream(path: str | None) -> bool:
    """Whether output to this name cannot be read back."""
    if path is None or path == "-" or path.startswith(("/dev/std", "/dev/fd/", "/proc/")):
        return True
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def file_digest(path: str | None) -> str | None:
    if path is None or is_stream(path):
        return None
    with suppress(OSError), open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def _same_file(one: str | None, other: str | None) -> bool:
    with suppress(OSError):
        return one is not None and other is not None and not is_stream(one) and os.path.samefile(one, other)
    return False


def protect(output: str | None, inputs: Iterable[str | None]) -> None:
    if any(_same_file(output, "/dev/stdin" if path == "-" else path) for path in inputs):
        raise InputError(
            f"{output} is an input of this command, and would be lost", hint="Give the output another name."
        )


def heading(asked: Mapping[str, Any]) -> str:
    return json.dumps({"version": _VERSION, **asked}) + "\n"


def require_same(path: str, recorded: str | bytes, asked: Mapping[str, Any]) -> None:
    """Refuse to resume unless the record's first line is that of this run."""
    try:
        before = dict(json.loads(recorded))
    except (ValueError, TypeError):
        message = f"cannot resume {path}: its record {record_path(path)} is missing or damaged"
        raise InputError(message, hint=_AFRESH) from None
    now = json.loads(heading(asked))
    if changed := [name for name in now if now[name] != before.get(name)]:
        names = ", ".join(name if name.startswith("-") else f"the {name}" for name in changed)
        raise InputError(f"cannot resume {path}: {names} changed since it was begun", hint=_AFRESH)


class Journal:
    """Takes each answer, for standard output or a file. `statuses` counts those of the earlier run too.

    An old file stays as it is until there is an answer to write, so a run that cannot begin loses nothing.
    """

    def __init__(self, path: str | None) -> None:
        self._path = None if path in ("-", "/dev/stdout") else path
        self._file: IO[bytes] | None = None
        self._record: IO[bytes] | None = None
        self._begin: Callable[[], None] | None = None
        self.statuses: Counter[int] = Counter()

    @property
    def done(self) -> int:
        return self.statuses.total()

    @property
    def is_terminal(self) -> bool:
        return self._path is None and sys.stdout is not None and sys.stdout.isatty()

    @contextmanager
    def opened(
        self,
        asked: Mapping[str, Any],
        resume: bool,
        lines: Iterator[Line],
        recall: Callable[[Any], None] | None = None,
    ) -> Iterator[None]:
        """To `resume`, it takes from `lines` those that have their answers, and gives `recall` the memo of each."""
        self._recall = recall
        if resume and is_stream(self._path):
            raise InputError("--resume needs -o FILE, the file that the earlier run wrote")
        with ExitStack() as self._stack:
            if self._path is not None:
                with self._writing():
                    self._open(self._path, asked, resume, lines)
            yield
            with self._writing():
                self._make_way()

    def _open(self, path: str, asked: Mapping[str, Any], resume: bool, lines: Iterator[Line]) -> None:
        existed = os.path.exists(path)
        # Unbuffered, so that nothing is left to fail at the close, nor to be copied into a forked worker.
        self._file = file = self._stack.enter_context(open(path, "ab" if is_stream(path) else "a+b", 0))  # noqa: SIM115
        if is_stream(path):
            return
        _lock(file, path)
        # With memos, the answers may all be empty until the end.
        is_begun = file.seek(0, os.SEEK_END) or (
            self._recall and existed and os.path.isfile(record_path(path))
        )
        kept = self._skip(path, asked, lines) if resume and is_begun else (0, 0)
        self._begin = lambda: self._cut(path, asked, kept)

    def _make_way(self) -> None:
        if begin := self._begin:
            self._begin = None
            begin()

    def _cut(self, path: str, asked: Mapping[str, Any], kept: tuple[int, int]) -> None:
        assert self._file is not None
        self._file.truncate(kept[0])
        try:
            self._record = self._stack.enter_context(open(record_path(path), "ab", 0))  # noqa: SIM115
        except OSError as error:
            warn(f"this run could not be resumed: cannot write {record_path(path)}: {error.strerror}")
            return
        self._record.truncate(kept[1])
        if not kept[1]:
            _write_all(self._record, heading(asked).encode())

    def _skip(self, path: str, asked: Mapping[str, Any], lines: Iterator[Line]) -> tuple[int, int]:
        """How much of the file and of its record is sound."""
        assert self._file is not None
        if not os.path.isfile(record_path(path)):
            require_same(path, "", asked)
        self._file.seek(0)
        with open(record_path(path), "rb") as record:
            require_same(path, record.readline(), asked)
            kept = 0, record.tell()
            for entry in record:
                fields = _ENTRY.fullmatch(entry)
                if not fields or _summary(answer := self._file.read(int(fields["size"]))) != fields["answer"]:
                    break
                line = next(lines, None)
                if line is None or fields["line"] != _checksum(line):
                    message = f"cannot resume {path}: the input changed, at sentence {self.done + 1}"
                    raise InputError(message, hint=_AFRESH)
                if self._recall:
                    self._recall(json.loads(fields["memo"]))
                self.statuses[int(fields["status"])] += 1
                kept = kept[0] + len(answer), kept[1] + len(entry)
        return kept

    def add(self, line: Line, text: str, status: int, memo: object = None) -> None:
        self.statuses[status] += 1
        tail = b" " + json.dumps(memo).encode() if memo else b""
        self._put(text, b"%s %d%s" % (_checksum(line), status, tail))

    def end(self, text: str) -> None:
        """Write what follows the last answer. A run that resumes writes it anew."""
        self._put(text, None)

    def _put(self, text: str, entry: bytes | None) -> None:
        if self._file is None or self._path is None:
            write(text)
            return
        answer = text.encode(errors="backslashreplace")
        if self._path.lower().endswith(".gz"):
            import gzip

            answer = gzip.compress(answer, mtime=0)
        with self._writing():
            self._make_way()
            if self._record and entry:
                _write_all(self._record, b"%s %s\n" % (_summary(answer), entry))
            _write_all(self._file, answer)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            hint = "What was written is kept. Make room, and run the same command with --resume."
            raise unwritable(str(self._path), error, hint if self._record else None) from None


def _summary(answer: bytes) -> bytes:
    return b"%d %x" % (len(answer), zlib.crc32(answer))


def _checksum(line: Line) -> bytes:
    return b"%x" % zlib.crc32(line.sentence.encode())


def _write_all(file: IO[bytes], data: bytes) -> None:
    while data:
        data = data[file.write(data) :]


def _lock(file: IO[bytes], path: str) -> None:
    """Where files cannot be locked, the run goes ahead."""
    with suppress(ImportError, OSError):
        import fcntl

        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(
                f"another run is writing to {path}", hint="Wait for it, or stop it first."
            ) from None
