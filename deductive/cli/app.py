"""The table of commands, and what happens around each: warnings, errors and the exit status.

A command is a module with a function `command`, whose parameters are its flags and whose docstring is its
help, and a tuple `EXAMPLES`. It raises `Exit(1)` when a check fails.
"""

import atexit
import functools
import gc
import io
import sys
from collections.abc import Callable, Sequence
from importlib import import_module

import click

from deductive.basics.collector import collector_paused
from deductive.basics.decoding import assuming
from deductive.basics.errors import DeductiveError
from deductive.cli.flags import Command, Exit
from deductive.cli.messages import complain, exit_status, warnings_as_lines
from deductive.cli.output import write
from deductive.cli.plugins import naming_faults

COMMANDS = (
    "parse",
    "specs",
    "check",
    "test",
    "generate",
    "weigh",
    "run",
    "prefix",
    "replay",
    "convert",
    "induce",
    "train",
    "eval",
    "compare",
    "verify",
    "explain",
)
_HELP = """A deduction engine for parsing: a parser is a page of weighted inference rules.

Exit status: 0 done, parse or no parse; 1 a check failed or a limit was met; 2 bad input.
"""
_EXAMPLES = (
    'parse grammar.pcfg "time flies like an arrow"',
    "parse grammar.pcfg --input sentences.txt --format json --jobs 4 -o parsed.jsonl",
    "check grammar.pcfg",
    "check my-strategy.rules",
    "parse --help",
)
#: Every other command reads files, and takes `--encoding` for all of them.
_WITHOUT_INPUT = ("specs",)
_ENCODING_HELP = "That of any input which is not UTF-8, such as cp1250 or shift_jis."
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        arguments = sys.argv[1:]
        # To collect what is left as Python exits takes longer than a small parse.
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        with warnings_as_lines():
            _dispatch(list(arguments))
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0


def _dispatch(arguments: list[str]) -> None:
    """Only the command in use is imported, which keeps a small parse quick."""
    names = [name for name in arguments[:1] if name in COMMANDS]
    with collector_paused():
        program = build(names or COMMANDS)
    program(arguments, prog_name="deductive")


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        """In the order of the table, and not of the alphabet."""
        return list(self.commands)


def build(names: Sequence[str] = COMMANDS) -> click.Group:
    program = _Program(
        help=_HELP,
        epilog=_epilog(_EXAMPLES),
        params=[
            _action("--version", _show_version, "Show the version."),
            _action("--install-completion", _install_completion, "Install completion for the current shell."),
            _action("--show-completion", _show_completion, "Show the script that does the completion."),
        ],
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for name in names:
        module = import_module(f"deductive.cli.{name}")
        command = Command(name, _guarded(module.command), _epilog(module.EXAMPLES))
        if name not in _WITHOUT_INPUT:
            command.params.append(click.Option(["--encoding"], metavar="NAME", help=_ENCODING_HELP))
        program.add_command(command)
    return program


def _epilog(examples: Sequence[str]) -> str:
    # The backspace keeps Click from wrapping the paragraph.
    return "\n".join(["\b", "Examples:", *(f"  deductive {example}" for example in examples)])


def _action(flag: str, act: Callable[..., None], help: str) -> click.Option:
    """A flag that takes the place of a command."""

    def callback(context: click.Context, _: object, asked: bool) -> None:
        if asked and not context.resilient_parsing:
            _guarded(act)(program=context.command)
            raise Exit

    return click.Option([flag], is_flag=True, is_eager=True, expose_value=False, callback=callback, help=help)


def _show_version(program: click.Command) -> None:
    from importlib.metadata import version

    write(f"deductive {version('deductive')}\n")


def _install_completion(program: click.Command) -> None:
    from deductive.cli.completion import install

    install(program)


def _show_completion(program: click.Command) -> None:
    from deductive.cli.completion import script

    write(script(program))


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(encoding: str | None = None, **flags: object) -> None:
        try:
            with naming_faults(), assuming(encoding):
                command(**flags)
        except DeductiveError as error:
            complain(str(error))
            raise Exit(exit_status(error)) from None
        except MemoryError:
            complain("stopped at the limit of memory")
            raise Exit(1) from None
        except BrokenPipeError:
            # The reader has all that it wants, as `head` does.
            raise Exit(0) from None
        except KeyboardInterrupt:
            complain("interrupted")
            raise Exit(_INTERRUPTED) from None

    return guarded
