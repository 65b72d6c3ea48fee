"""The table of commands, and how errors become exit statuses."""

import errno
import importlib
import logging
import os
import sys
from collections.abc import Iterable
from typing import Annotated

import typer

import whosways
from whosways.cli.paths import CheckedCommand
from whosways.cli.printing import (
    BAD_INPUT,
    CHECK_FAILED,
    INTERRUPTED,
    PIPE_CLOSED,
    UNDECIDED,
    echo_error,
)
from whosways.runtime.errors import InputError, MethodError, NotReachedError, notices

#: Each is the function of that name in the module of that name.
COMMANDS = (
    "audit", "solve", "verify", "learn", "simulate", "generate", "reduce", "export", "bench",
    "report", "methods",
)  # fmt: skip


def application(commands: Iterable[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    for name in commands:
        command = getattr(importlib.import_module(f"whosways.cli.{name}"), name)
        # A summary that is given is wrapped; one taken from the docstring would be cut off.
        summary = (command.__doc__ or "").partition("\n")[0]
        app.command(cls=CheckedCommand, short_help=summary)(command)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        print(f"whosways {whosways.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Who sways whom? Find the influencers that explain opinion changes, or prove that none do.

    Exit status: 0 answered (infeasible is an answer), 1 a check failed, 2 bad usage or input,
    3 undecided, 130 interrupted, 141 standard output was closed.
    """


class _NoticePrinter(logging.Handler):
    """Prints each notice once, although every worker may send it."""

    def __init__(self) -> None:
        super().__init__()
        self.printed: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (line := record.getMessage()) not in self.printed:
            self.printed.add(line)

            echo_error(line)


def run(arguments: list[str]) -> int:
    """Run a command, and return its exit status."""
    # Only the command that is named is built, which keeps the start quick.
    named = [name for name in arguments[:1] if name in COMMANDS]
    printer = _NoticePrinter()
    notices.addHandler(printer)
    notices.setLevel(logging.INFO)
    try:
        try:
            application(named or COMMANDS)(arguments, prog_name="whosways")
        finally:
            sys.stdout.flush()
    except SystemExit as done:
        # On a closed pipe typer would leave with 1, which here says that a check failed.
        return PIPE_CLOSED if isinstance(done.__context__, BrokenPipeError) else int(done.code or 0)
    except BrokenPipeError:
        return PIPE_CLOSED
    except (InputError, MethodError) as error:
        echo_error(f"error: {error}")
        if isinstance(error, NotReachedError):
            return UNDECIDED
        return BAD_INPUT if isinstance(error, InputError) else CHECK_FAILED
    except MemoryError:
        echo_error("error: out of memory")
        return BAD_INPUT
    except OSError as error:
        if os.name == "nt" and error.errno == errno.EINVAL and not error.filename:
            # This is how Windows reports a closed pipe.
            return PIPE_CLOSED
        echo_error(f"error: {error.filename or 'standard output'}: {str(error.strerror).lower()}")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    finally:
        notices.removeHandler(printer)
    return 0
