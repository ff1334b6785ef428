"""The command line: flags in, text out. `main` gives the exit status."""

from deductive.basics.collector import collector_paused

with collector_paused():
    from deductive.cli.app import main

__all__ = ["main"]
