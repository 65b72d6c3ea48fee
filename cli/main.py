"""The table of commands, and how errors become exit statuses."""

import logging
import sys
from typing import Annotated

import typer

import whosways
from whosways.cli import (
    audit,
    bench,
    export,
    generate,
    learn,
    methods,
    reduce,
    report,
    simulate,
    solve,
    verify,
)
from whosways.cli.printing import BAD_INPUT, CHECK_FAILED, INTERRUPTED, notify
from whosways.instances.errors import InputError, MethodError, notices

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
COMMANDS = audit, solve, verify, learn, simulate, generate, reduce, export, bench, report, methods
for module in COMMANDS:
    app.command()(getattr(module, module.__name__.rpartition(".")[2]))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"whosways {whosways.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Who sways whom? Find the influencers that explain opinion changes, or prove that none do.

    Exit status: 0 answered (infeasible is an answer), 1 a check failed, 2 bad usage or input,
    3 undecided, 130 interrupted.
    """


class _NoticePrinter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notify(record.getMessage())


def run(arguments: list[str]) -> int:
    """Run a command, and return its exit status."""
    printer = _NoticePrinter()
    notices.addHandler(printer)
    notices.setLevel(logging.INFO)
    try:
        try:
            app(arguments, prog_name="whosways")
        finally:
            sys.stdout.flush()
    except SystemExit as done:
        return int(done.code or 0)
    except (InputError, MethodError) as error:
        notify(f"error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else CHECK_FAILED
    except MemoryError:
        notify("error: out of memory")
        return BAD_INPUT
    except OSError as error:
        notify(f"error: {error.filename or 'standard output'}: {str(error.strerror).lower()}")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    finally:
        notices.removeHandler(printer)
    return 0
