"""The `wsnplan` program: runs a command, prints its result, and sets the exit status."""

import ctypes
import gc
import io
import json
import os
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from wsnplan.commands import run
from wsnplan.commands.invocation import Invocation
from wsnplan.model import progress
from wsnplan.model.errors import VerificationError, WsnplanError
from wsnplan.model.words import visible

_INTERRUPTED = 130
_QUIET_S = 0.5  # work shorter than this shows no progress


def main() -> None:
    # Each of these costs a small command a tenth of its time: the threads of BLAS, which wsnplan
    # has no use for, and collections among the objects that imports make, then and at the end.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    _reuse_freed_memory()
    _reserve_standard_output()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name must not crash an old terminal
            stream.reconfigure(errors="replace")
    try:
        status = execute(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    gc.freeze()
    sys.exit(status)


def _reuse_freed_memory() -> None:
    """glibc hands each long array back to the system, whose new pages cost `observe` an eighth."""
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "mallopt"):
        library.mallopt(-1, 2**30)  # M_TRIM_THRESHOLD
        library.mallopt(-3, 2**25)  # M_MMAP_THRESHOLD, at its most
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def _reserve_standard_output() -> None:
    """HiGHS now and then prints from C, which would spoil `--json`. That goes to standard error."""
    if sys.stderr is not None and isinstance(usual := sys.stdout, io.TextIOWrapper):
        sys.stdout = open(os.dup(usual.fileno()), "w", encoding=usual.encoding)  # noqa: SIM115, PTH123
        os.dup2(sys.stderr.fileno(), usual.fileno())


def execute(words: Sequence[str]) -> int:
    # Read here as well, so that they hold even if the other words cannot be parsed.
    invocation = Invocation(json="--json" in words, debug="--debug" in words)
    try:
        with _progress_on_a_terminal():
            result = run(words, invocation)
        if result is None:
            return 0
        _print(result, invocation)
        return int(getattr(getattr(result, "plan", result), "status", None) == "infeasible")
    except click.exceptions.NoArgsIsHelpError as error:
        return _fail(error.format_message(), 2, invocation, prefix="")
    except click.UsageError as error:
        more = f" See `{error.ctx.command_path} --help`." if error.ctx else ""
        return _fail(error.format_message() + more, 2, invocation)
    except WsnplanError as error:
        return _fail(str(error), error.exit_status, invocation)
    except (KeyboardInterrupt, click.Abort):
        return _fail("Interrupted. Nothing was left half written.", _INTERRUPTED, invocation)
    except BrokenPipeError:
        raise
    except Exception as error:
        message = (
            f"This is a fault in wsnplan ({type(error).__name__}: {error}). "
            "Run it again with --debug, and report what that prints."
        )
        return _fail(message, VerificationError.exit_status, invocation)


def _print(result: Any, invocation: Invocation) -> None:
    if invocation.json:
        print(
            json.dumps(result.to_dict(), allow_nan=False, indent=2 if sys.stdout.isatty() else None)
        )
        return
    from rich.console import Console

    from wsnplan.report.text import plain

    if sys.stdout.isatty():
        Console(highlight=False).print(result, crop=False)
    else:
        print(plain(result))


def _fail(message: str, status: int, invocation: Invocation, prefix: str = "Error: ") -> int:
    if invocation.debug:
        traceback.print_exc()
    print(prefix + message, file=sys.stderr)
    if invocation.json:
        print(json.dumps({"error": message, "exit_status": status}))
    return status


@contextmanager
def _progress_on_a_terminal() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    line, is_shown = progress.Line(), False

    def show(message: str) -> None:
        nonlocal is_shown
        line(message)
        if is_shown:
            return
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        is_shown, spinner = True, Spinner("dots")

        def drawn() -> Spinner | str:
            spinner.update(text=Text(text := visible(line.text(_QUIET_S))))
            return spinner if text else ""

        console = Console(stderr=True)
        stack.enter_context(
            Live(console=console, get_renderable=drawn, transient=True, redirect_stdout=False)
        )

    with ExitStack() as stack, progress.listening(show):
        yield
