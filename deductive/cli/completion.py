"""`--show-completion` and `--install-completion`."""

import os
from pathlib import Path

import click
from click.shell_completion import get_completion_class

from deductive.basics.errors import InputError
from deductive.cli.output import unwritable, write

#: For each shell, from the home folder: where its script goes, and the file that has to load it, if any does.
_PLACES = {
    "bash": (".bash_completions/deductive.sh", ".bashrc", "source '{}'"),
    "zsh": (".zfunc/_deductive", ".zshrc", "fpath+=~/.zfunc; autoload -Uz compinit; compinit"),
    "fish": (".config/fish/completions/deductive.fish", None, ""),
}


def _shell() -> str:
    if (shell := Path(os.environ.get("SHELL", "")).name) not in _PLACES:
        raise InputError(f"there is completion for {', '.join(_PLACES)}, and $SHELL is `{shell}`")
    return shell


def script(program: click.Command) -> str:
    completion = get_completion_class(_shell())
    assert completion
    return completion(program, {}, "deductive", "_DEDUCTIVE_COMPLETE").source()


def install(program: click.Command) -> None:
    name, profile, loading = _PLACES[_shell()]
    path = Path.home() / name
    line = os.fsencode(loading.format(str(path).replace("'", r"'\''")))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(script(program))
        if profile:
            with open(Path.home() / profile, "a+b") as file:
                file.seek(0)
                if line not in file.read():
                    file.write(b"\n" + line + b"\n")
    except OSError as error:
        raise unwritable(str(error.filename or path), error) from None
    write(f"Completion is in {path}, and will work in a new terminal.\n")
