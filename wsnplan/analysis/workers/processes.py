"""Runs cases in local processes, on loky.

The standard pools will not do: forking is unsafe beside a notebook's or a store's threads, and
spawning runs the user's script again unless it has a `__main__` guard. One dead process breaks a
whole pool, with no word of which case it held, so each worker is a pool of its own.
"""

import os
import pickle
import signal
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import cache
from pathlib import Path
from typing import Any

from wsnplan.analysis.workers.cases import LOST, Failed, Numbered, Task, attempt
from wsnplan.analysis.workers.notes import EVERY_S, Notes, writing
from wsnplan.model import progress

_TRIES = 2
_IDLE_S = 60  # a worker whose parent was killed ends after this
_THREAD_POOLS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_packed_task = b""  # in a worker


def run(task: Task, cases: list[Numbered], jobs: int) -> Generator[Numbered, None, None]:
    from loky import ProcessPoolExecutor

    packed, waiting = pickle.dumps(task), [(*case, 1) for case in reversed(cases)]
    threads = {name: os.environ.get(name, "1") for name in _THREAD_POOLS}
    pools: list[Any] = []
    busy: dict[Future[Any], tuple[Any, int, Any, int]] = {}
    notes = Notes()

    def give_work(pool: Any = None) -> None:
        if pool is None:
            settings = {"initializer": _start, "initargs": (packed,), "env": threads}
            pools.append(pool := ProcessPoolExecutor(1, timeout=_IDLE_S, **settings))
        index, case, tries = waiting.pop()
        busy[pool.submit(_work, case, notes.of(index))] = pool, index, case, tries

    try:
        while waiting and len(busy) < jobs:
            give_work()
        while busy:
            _, oldest, _, _ = next(iter(busy.values()))
            with progress.inner_step():
                while not (done := wait(busy, EVERY_S, FIRST_COMPLETED).done):
                    notes.tell(oldest)
            for ended in done:
                pool, index, case, tries = busy.pop(ended)
                died = isinstance(error := ended.exception(), BrokenExecutor)
                if again := died and tries < _TRIES:
                    waiting.append((index, case, tries + 1))
                if waiting:
                    give_work(None if died else pool)
                if not again:
                    yield index, LOST if died else Failed.of(error) if error else ended.result()
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)
        notes.close()


def _start(packed_task: bytes) -> None:
    global _packed_task
    _packed_task = packed_task
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # an interruption is the parent's to handle
    os.dup2(2, 1)  # whatever a case prints must stay out of a command's JSON


@cache
def _task() -> Task:
    task: Task = pickle.loads(_packed_task)
    return task


def _work(case: Any, note: Path | None) -> Any:
    with writing(note):
        return attempt(_task(), case)
