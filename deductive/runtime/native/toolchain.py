"""Find a C compiler, and run it."""

import importlib.util
import os
import shlex
import shutil
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

from deductive.basics.errors import InputError

C_FOLDER = Path(__file__).parent.with_name("c")
FOLDERS = ("shared", "agenda", "sweep", "loops", "kept")
_HINT = "Install a C compiler, or the `cc` extra, which brings one; or use --backend python."


class BuildError(InputError):
    """Native code could not be built or loaded."""


class Compiler(NamedTuple):
    """`identity` changes whenever the compiler does."""

    command: tuple[str, ...]
    identity: str

    def build(self, source: str, flags: tuple[str, ...], output: Path) -> None:
        import subprocess

        output.with_suffix(".c").write_text(source)
        linking = ("-undefined", "dynamic_lookup") if sys.platform == "darwin" else ()
        arguments = [*self.command, *flags, "-shared", "-fPIC", *linking, f"-I{C_FOLDER}"]
        arguments += [str(output.with_suffix(".c")), "-o", str(output), "-lm"]
        # A library that is preloaded for this process, as a sanitizer is, would only slow the compiler down.
        environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        try:
            done = subprocess.run(
                arguments,
                capture_output=True,
                text=True,
                errors="replace",
                stdin=subprocess.DEVNULL,
                env=environment,
            )
        except OSError as error:
            raise BuildError(
                f"the C compiler {self.command[0]} could not be run: {error.strerror}", hint=_HINT
            ) from None
        if done.returncode or not output.exists():
            said = next(
                (line for line in done.stderr.splitlines() if "error" in line), done.stderr.strip()[:200]
            )
            raise BuildError(f"the C compiler {self.command[0]} failed{': ' * bool(said)}{said}", hint=_HINT)


def words_of(variable: str) -> list[str]:
    """An environment variable, split as a shell would split it."""
    text = os.environ.get(variable, "")
    try:
        return shlex.split(text)
    except ValueError as error:
        hint = "Write it as in a shell command, with each quote closed."
        raise BuildError(f"${variable} ({text}) cannot be read: {str(error).lower()}", hint=hint) from None


def find_compiler() -> Compiler:
    """$CC if it is set, and otherwise the first of cc, gcc, clang and the one in the `ziglang` package."""
    chosen = words_of("CC")
    for name, *flags in [chosen] if chosen else [["cc"], ["gcc"], ["clang"]]:
        if path := shutil.which(name):
            return Compiler((path, *flags), _identity(path))
    if not chosen and (zig := importlib.util.find_spec("ziglang")) and zig.origin:
        return Compiler((sys.executable, "-m", "ziglang", "cc"), _identity(zig.origin))
    raise BuildError(
        f"no C compiler was found{f' at $CC ({shlex.join(chosen)})' if chosen else ''}", hint=_HINT
    )


def _identity(path: str) -> str:
    status = os.stat(path)
    machine = os.uname().machine if hasattr(os, "uname") else ""
    return f"{os.path.realpath(path)} {status.st_size} {status.st_mtime_ns} {machine}"


@cache
def cpu_features() -> str | None:
    """What this processor can run. Where that cannot be told, code is built for any processor of its family."""
    try:
        with open("/proc/cpuinfo") as lines:
            return next((line for line in lines if line.startswith(("flags", "Features"))), None)
    except OSError:
        return None
