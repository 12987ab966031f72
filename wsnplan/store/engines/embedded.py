"""The embedded engine: LadybugDB on one file in a folder.

Its transactions do not survive a kill during a bulk load. So a writer, under a lock, works on a
copy of the file and renames that over the original. A file never changes once it has its name,
which lets any number of processes read it.
"""

import logging
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from wsnplan.model import progress
from wsnplan.model.errors import InputError, StoreError, WsnplanError
from wsnplan.model.words import quoted
from wsnplan.store import keys, migrations, queries, schema
from wsnplan.store.engines import dialect, ladybug_library
from wsnplan.store.engines.base import Engine, Rows, Session, T
from wsnplan.store.engines.embedded_session import EmbeddedSession, EmptySession
from wsnplan.store.errors import DamagedStoreError

_LOCK_WAIT_S = 600
_LARGEST_FILE_BYTES = 2**36  # reserved as address space, where the default of 8 TB can be refused
# By default the engine may use 80% of the memory, and prepares for that at each opening: it takes
# twice as long. So it is given that much only for a large file, or once it has run short.
SMALL_POOL_BYTES = 2**30
_SMALL_FILE_BYTES = 2**27
_POOL_IS_FULL = "buffer pool is full"
# Windows cannot rename over an open file, so there a reader takes the lock and keeps nothing open.
_RENAMES_OPEN_FILES = os.name == "posix"
# What the engine says of a file that is cut short, emptied or overwritten, and of a full disk.
_DAMAGED = re.compile(
    "Cannot read checkpoint|Reading past the end|not a valid Lbug|Table WsnplanStore does not exist"
)
_FULL = re.compile("No space left|File too large|[Qq]uota|not enough space|Cannot write to file")

_log = logging.getLogger("wsnplan.store")


class EmbeddedEngine(Engine):
    name = "embedded"

    def __init__(self, folder: Path) -> None:
        self.place = f"the embedded store {folder}"
        self._folder = folder.expanduser().absolute()
        self._file = self._folder / "graph.lbug"
        self._kept: tuple[object, Any] = None, None  # the open file's identity, and its database
        self._ran_short = False

    def retried(self, work: Callable[[], T]) -> T:
        try:
            return work()
        except WsnplanError as error:
            if self._ran_short or _POOL_IS_FULL not in str(error):
                raise
        self._ran_short = True
        self.close()
        return work()

    def close(self) -> None:
        self._kept = None, None  # a database closes when its last reader has finished

    @contextmanager
    def reading(self) -> Iterator[EmbeddedSession]:
        with self._explained():
            if self._folder.is_file():
                raise NotADirectoryError(0, "it is a file, not a folder")
            if not self._file.exists():  # reading must leave no store behind
                yield EmptySession(None)
                return
            with self._readers_turn(), _connected(self._readable()) as session:
                yield session

    def writing(self) -> AbstractContextManager[Session]:
        return self._writing(restoring=False)

    def restoring(self) -> AbstractContextManager[Session]:
        return self._writing(restoring=True)

    @contextmanager
    def _writing(self, *, restoring: bool) -> Iterator[Session]:
        ladybug_library.load()  # before there is a folder to leave behind
        draft = self._folder / "draft.lbug"
        with self._explained():
            self._folder.mkdir(parents=True, exist_ok=True)
            with self._locked():
                self._clear_drafts()
                try:
                    damaged = restoring and self._is_damaged()
                    if not (new := damaged or not self._file.exists()):
                        shutil.copy(self._file, draft)
                    with self._open(draft) as database, _connected(database) as session:
                        old = self._bring_up_to_date(session, new)
                        yield session
                        if not session.changed:
                            return
                        session.run("checkpoint")
                    _flush(draft)
                    kept = None if old is None else self._keep(f"graph.format-{old}.lbug")
                    if damaged:
                        kept = self._keep(f"graph.damaged-{keys.now().replace(':', '')}.lbug")
                    self.close()
                    draft.replace(self._file)
                    if os.name == "posix":
                        _flush(self._folder)
                finally:
                    self._clear_drafts()
        if damaged:
            _log.warning(
                "Replaced %s, which was damaged. Its file is kept as %s.", self.place, kept
            )
        if old is not None:
            migrations.announce(
                self.place, old, f"Earlier releases cannot open it. The old file is kept as {kept}."
            )

    def _bring_up_to_date(self, session: EmbeddedSession, new: bool) -> int | None:
        """Gives a file that no one else sees today's tables. Returns its format, if older."""
        old = None if new else migrations.format_of(session, self.place)
        if old is None:
            for table in (schema.STORE, *schema.TABLES.values()):
                session.create(table)
            session.run("mark_format", format=migrations.FORMAT)
        elif old < migrations.FORMAT:
            migrations.migrate(session, old)
        session.changed = False  # this alone is no reason to replace the store
        return None if old == migrations.FORMAT else old

    def _open(self, path: Path | None, *, read_only: bool = False) -> Any:
        is_large = path and path.exists() and path.stat().st_size > _SMALL_FILE_BYTES
        return ladybug_library.load().Database(
            path,
            read_only=read_only,
            buffer_pool_size=0 if is_large or self._ran_short else SMALL_POOL_BYTES,
            max_db_size=_LARGEST_FILE_BYTES,
            compression=False,  # with it, 0.22 loses numbers in a DOUBLE[] when rows are added
        )

    def _is_damaged(self) -> bool:
        try:
            with self._explained():
                return self._file.exists() and not self._readable()
        except DamagedStoreError:
            return True

    def _keep(self, name: str) -> Path:
        """Gives the store's file a second name, so that it outlasts the next rename."""
        kept = self._folder / name
        kept.unlink(missing_ok=True)
        try:
            kept.hardlink_to(self._file)
        except OSError:  # as on FAT
            shutil.copy(self._file, kept)
        return kept

    def _readable(self) -> Any:
        """The database as it is now. Opening it costs more than most reads, so it stays open."""
        identity, database = self._kept
        while identity != (now := _identity(self._file)):
            identity, database = now, self._open(self._file, read_only=True)
            with _connected(database) as session:
                old = migrations.format_of(session, self.place)
            if old != migrations.FORMAT:
                database.close()
                database = self._migrated_copy()
        self._kept = identity, database
        return database

    def _migrated_copy(self) -> Any:
        """An older store is read through a scratch copy, so that it need not be writable."""
        folder = tempfile.mkdtemp(prefix="wsnplan-")
        try:
            copy = Path(shutil.copyfile(self._file, Path(folder, self._file.name)))
            with self._open(copy) as database, _connected(database) as session:
                self._bring_up_to_date(session, new=False)
                session.run("checkpoint")
            database = self._open(copy, read_only=True)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        if _RENAMES_OPEN_FILES:  # an open file needs no name, and with none it outlives no kill
            shutil.rmtree(folder, ignore_errors=True)
        weakref.finalize(database, shutil.rmtree, folder, ignore_errors=True)
        return database

    @contextmanager
    def _readers_turn(self) -> Iterator[None]:
        with nullcontext() if _RENAMES_OPEN_FILES else self._locked():
            try:
                yield
            finally:
                if not _RENAMES_OPEN_FILES:
                    self.close()

    @contextmanager
    def _empty(self) -> Iterator[EmbeddedSession]:
        with self._explained(), self._open(None) as database, _connected(database) as session:
            self._bring_up_to_date(session, new=True)
            yield session

    def query(self, text: str, parameters: Mapping[str, Any], timeout_s: float) -> Rows:
        with self.reading() if self._file.exists() else self._empty() as session:
            session.run("allow_long_paths")
            session.connection.set_max_threads_for_exec(0)  # all
            session.connection.set_query_timeout(max(1, round(timeout_s * 1000)))
            deadline = queries.Deadline(timeout_s)
            try:
                with session.connection.execute(
                    dialect.translated(text), dict(parameters)
                ) as found:
                    columns = found.get_column_names()
                    values = [_plain(row) for row in deadline.within(found)]
            except InputError:
                raise
            except (RuntimeError, ValueError, TypeError) as error:  # the last two: mixed lists
                if "Interrupted" in str(error):
                    raise queries.too_slow(timeout_s) from None
                raise queries.rejected(str(error), dialect.advice(text, str(error))) from None
        for name in {name for name in columns if columns.count(name) > 1}:
            raise queries.rejected(f"two columns are named {quoted(name)}. Rename one with AS.")
        for warning in dialect.warnings(text, values):
            _log.warning("%s", warning)
        return Rows(columns, values)

    def _clear_drafts(self) -> None:
        for leftover in self._folder.glob("draft.lbug*"):
            leftover.unlink()

    @contextmanager
    def _locked(self) -> Iterator[None]:
        from filelock import FileLock, Timeout

        if not os.access(self._folder, os.W_OK):  # nobody writes here, or a write will say so
            yield
            return
        lock = FileLock(self._folder / "graph.lock")
        try:
            lock.acquire(timeout=0.5)
        except Timeout:
            progress.tell("Waiting for another process that is using the store")
            try:
                lock.acquire(timeout=_LOCK_WAIT_S)
            except Timeout:
                raise StoreError(
                    f"Another process has held {self.place} for {_LOCK_WAIT_S} s. "
                    "Let it finish or end it, and try again."
                ) from None
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            cause = error.strerror if isinstance(error, OSError) else str(error)
            if _DAMAGED.search(str(cause)):
                raise DamagedStoreError(
                    f"The file of {self.place} is damaged: it was cut short or overwritten. "
                    "`wsnplan restore BACKUP` replaces it, and keeps the damaged file. With no "
                    f"backup, move {self._file} away and import your files again."
                ) from error
            if _FULL.search(str(cause)):  # the engine may call its write to the draft committed
                raise StoreError(
                    f"There is no room to write to {self.place}. Nothing was changed. A write "
                    "needs as much free space as the store takes; free some, and try again."
                ) from error
            raise StoreError(
                f"Cannot use {self.place}: {str(cause).rstrip('. ')}. Nothing was changed. Check "
                "the folder, its permissions and the free space, or choose another with --store."
            ) from error


@contextmanager
def _connected(database: Any) -> Iterator[EmbeddedSession]:
    """On one thread. In a bulk load each would make room for 131,072 rows, and one fill it."""
    with ladybug_library.load().Connection(database, num_threads=1) as connection:
        yield EmbeddedSession(connection)


def _identity(file: Path) -> tuple[int, ...]:
    status = file.stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _plain(value: Any) -> Any:
    """A node or relationship becomes its properties, and a path the list of those."""
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if not isinstance(value, dict):
        return queries.plain_scalar(value)
    if "_NODES" in value:
        return _plain(queries.alternate(value["_NODES"], value["_RELS"]))
    if "_LABEL" in value:
        value = queries.properties({k: v for k, v in value.items() if not k.startswith("_")})
    return {key: _plain(item) for key, item in value.items()}
