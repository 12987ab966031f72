"""`%wsnplan` and `%%wsnplan query`."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any

import click
from IPython.core.error import UsageError
from IPython.core.magic import (
    Magics,
    line_cell_magic,
    magics_class,
    needs_local_scope,
    no_var_expand,
)
from IPython.display import display

from wsnplan.commands import run
from wsnplan.model import progress
from wsnplan.model.errors import InputError, WsnplanError
from wsnplan.model.words import visible
from wsnplan_kernel import completion
from wsnplan_kernel.commands import MAGIC, InNotebook
from wsnplan_kernel.line import parameters, split

_QUIET_S = 1.0  # work shorter than this shows no progress
_EVERY_S = 0.25


@magics_class
class WsnplanMagics(Magics):
    """Each shell has its own, with the store that `connect` chose."""

    def __init__(self, shell: Any) -> None:
        super().__init__(shell)
        self.store: Any = None
        self._explorers: dict[str, Any] = {}

    @classmethod
    def install(cls, shell: Any) -> None:
        """Loading again keeps the store, and adds no second completer."""
        if cls.__name__ not in shell.magics_manager.registry:
            magics = cls(shell)
            shell.register_magics(magics)
            shell.Completer.custom_matchers.append(completion.matcher(lambda: magics.store))

    @no_var_expand  # IPython would turn Cypher's {1,3} into (1, 3)
    @needs_local_scope
    @line_cell_magic
    def wsnplan(
        self, line: str, cell: str | None = None, local_ns: Mapping[str, Any] | None = None
    ) -> Any:
        """Runs a wsnplan command and returns its result. `%wsnplan --help` lists the commands.

        plan = %wsnplan plan vineyard
        %wsnplan explore vineyard

        `%%wsnplan query` takes Cypher in the cell and returns a DataFrame. A $name in Cypher is
        a parameter with the value of that variable.
        """
        variables = {**self.shell.user_ns, **(local_ns or {})}
        invocation = InNotebook(self.store, variables=partial(parameters, variables))
        with _as_usage_errors(invocation), self._progress():
            words = split(line, variables)
            if cell is not None:
                if words[:1] != ["query"]:
                    raise InputError(
                        "Only `%%wsnplan query` takes a cell. Write other commands with one %."
                    )
                words += ["--", cell.strip()]
            result = run(words, invocation, MAGIC)
        self.store = invocation.connected or self.store
        self._keep_explorers_current(result)
        if result is not None and invocation.json:
            return result.to_dict()
        return result.to_frame() if cell is not None and hasattr(result, "to_frame") else result

    def _keep_explorers_current(self, result: Any) -> None:
        """The newest explorer of each deployment follows what the cells do to it."""
        if is_explorer := hasattr(result, "follow_store"):
            self._explorers[result.deployment] = result
        for explorer in () if is_explorer else self._explorers.values():
            explorer.follow_store()

    @contextmanager
    def _progress(self) -> Iterator[None]:
        """One line under the cell, which goes when the work is done."""
        line, is_over = progress.Line(), threading.Event()

        def keep_showing() -> None:
            shown, last = None, ""
            while not is_over.wait(_EVERY_S):
                if (text := visible(line.text(_QUIET_S))) != last:
                    shown = shown or display({"text/plain": ""}, raw=True, display_id=True)
                    shown.update({"text/plain": (last := text)}, raw=True)
            if shown is not None:
                shown.update({"text/plain": "", "text/html": ""}, raw=True)

        # The context tells the kernel which cell a thread's output belongs to.
        thread = threading.Thread(target=copy_context().run, args=[keep_showing])
        if hasattr(self.shell, "kernel"):
            thread.start()
        try:
            with progress.listening(line):
                yield
        finally:
            is_over.set()
            if thread.is_alive():
                thread.join()


@contextmanager
def _as_usage_errors(invocation: InNotebook) -> Iterator[None]:
    """IPython prints these with no traceback."""
    try:
        yield
    except click.exceptions.NoArgsIsHelpError as error:
        raise UsageError(error.format_message()) from None
    except click.UsageError as error:
        more = f" See `{error.ctx.command_path} --help`." if error.ctx else ""
        raise UsageError(error.format_message() + more) from None
    except WsnplanError as error:
        if invocation.debug:
            raise
        raise UsageError(str(error).replace("`wsnplan ", "`%wsnplan ")) from None
    except (KeyboardInterrupt, click.Abort):
        raise UsageError("Interrupted. Nothing was left half written.") from None
