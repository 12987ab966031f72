"""The Neo4j engine, on the official driver.

A write is one transaction, which first locks the store's own node.
"""

import logging
import random
import ssl
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import neo4j
from neo4j import exceptions, graph, spatial

from wsnplan.model import progress
from wsnplan.model.errors import InputError, StoreError
from wsnplan.store import migrations, queries, schema, tokens
from wsnplan.store.address import Address
from wsnplan.store.engines.base import Engine, Rows, Session, T
from wsnplan.store.engines.neo4j_session import Aside, Neo4jSession, Rehearsal, WouldWrite, Writer

RETRY_S = 15  # long enough for a cluster to elect a leader
_FETCH_ROWS = 10_000
_LASTING = ("Memory", "OutOfDisk")  # Neo4j calls these transient too
_READ_ONLY = "Neo.ClientError.General.WriteOnReadOnlyAccessDatabase"

# The driver logs each failure that it also raises; with no handler that would reach stderr twice.
logging.getLogger("neo4j").addHandler(logging.NullHandler())


def driver(address: Address, user_agent: str = "wsnplan") -> neo4j.Driver:
    """A driver that gives up within ten seconds, where its defaults take up to two minutes."""
    return neo4j.GraphDatabase.driver(
        address.uri,
        auth=None if address.password is None else (address.username, address.password),
        connection_timeout=4,
        connection_acquisition_timeout=6,
        max_transaction_retry_time=0,
        notifications_min_severity="OFF",
        telemetry_disabled=True,
        user_agent=user_agent,
    )


class _PassingError(StoreError):
    """A deadlock, a new leader or a lost connection, before anything was committed."""


class Neo4jEngine(Engine):
    name = "neo4j"

    def __init__(self, address: Address) -> None:
        self.place = f"Neo4j at {address.uri}"
        self._address = address
        self._has_answered = False
        with self._explained():
            self._driver = driver(address)

    def close(self) -> None:
        self._driver.close()

    def retried(self, work: Callable[[], T]) -> T:
        """The driver's managed transactions cannot serve: a staged write has several."""
        pause_s, deadline = 0.1, None
        while True:
            try:
                return work()
            except WouldWrite:  # the store has just been migrated for it
                continue
            except _PassingError:
                deadline = deadline or time.monotonic() + RETRY_S
                if time.monotonic() + pause_s > deadline:
                    raise
            progress.tell("Neo4j is busy or away; trying again")
            time.sleep(pause_s * random.uniform(0.8, 1.2))
            pause_s = min(2 * pause_s, 2)

    def _format(self, session: Session) -> int | None:
        found = migrations.format_of(session, self.place)
        self._has_answered = True
        return found

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with self._session(neo4j.READ_ACCESS) as session, session.begin_transaction() as reading:
            reader = Neo4jSession(reading, lambda: self._new_session(neo4j.READ_ACCESS))
            self._format(reader)
            yield reader

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """On an older format the work is first rehearsed, so that a mistake migrates nothing."""
        with self._session(neo4j.WRITE_ACCESS) as main:
            aside = Aside(lambda: self._new_session(neo4j.WRITE_ACCESS))
            if self._prepare(aside) == migrations.FORMAT:
                with _cleared_turn(main, aside) as writer:
                    yield writer
                return
            try:
                yield Rehearsal(main)
            except WouldWrite:
                _create_tables(aside)
                self._migrate(main, aside)
                raise

    @contextmanager
    def snapshot(self) -> Iterator[Session]:
        """Isolation is read-committed, so it takes the lock, unless nobody can write."""
        with self._session(neo4j.WRITE_ACCESS) as main, ExitStack() as stack:
            aside = Aside(lambda: self._new_session(neo4j.WRITE_ACCESS))
            try:
                self._prepare(aside)
                session: Session = stack.enter_context(_cleared_turn(main, aside))
            except exceptions.ClientError as error:
                # What a dead writer staged must not pass for a part of the history.
                if error.code != _READ_ONLY or aside.rows("find_staging"):
                    raise
                session = stack.enter_context(self.reading())
            yield session

    def _prepare(self, aside: Aside) -> int:
        """Makes a store if there is none. Returns the store's format."""
        if (found := self._format(aside)) is None:
            _create_tables(aside)
            aside.run("mark_new", format=migrations.FORMAT)
        return found or migrations.FORMAT

    def _migrate(self, session: neo4j.Session, aside: Aside) -> None:
        """In a transaction of its own, since staged rows would wait for the nodes that it locks."""
        with _turn(session, aside) as writer:
            old = migrations.format_of(writer, self.place)
            if old is None or old == migrations.FORMAT:  # another writer was first
                return
            migrations.migrate(writer, old)
        migrations.announce(self.place, old, "Earlier releases cannot open it.")

    def query(self, text: str, parameters: Mapping[str, Any], timeout_s: float) -> Rows:
        with self._session(neo4j.READ_ACCESS, fetch_size=_FETCH_ROWS) as session:
            if self._format(Neo4jSession(session)) == 1:  # the only format without native values
                _warn_of_missing_properties(text)
            deadline = queries.Deadline(timeout_s)
            try:
                with session.begin_transaction(timeout=timeout_s) as transaction:
                    result = transaction.run(text, dict(parameters))
                    columns = list(result.keys())
                    values = [_plain(row.values()) for row in deadline.within(result)]
                    transaction.rollback()
                    return Rows(columns, values)
            except exceptions.Neo4jError as error:
                if "TimedOut" in (error.code or ""):
                    raise queries.too_slow(timeout_s) from None
                if error.is_retryable():
                    raise
                if isinstance(error, exceptions.ClientError) or ".Statement." in (error.code or ""):
                    raise queries.rejected(error.message or "") from None
                raise

    @contextmanager
    def _session(self, access: str, fetch_size: int = -1) -> Iterator[neo4j.Session]:
        with self._explained(), self._new_session(access, fetch_size) as session:
            yield session

    def _new_session(self, access: str, fetch_size: int = -1) -> neo4j.Session:
        return self._driver.session(
            database=self._address.database,
            default_access_mode=access,
            fetch_size=fetch_size,
            # On a cluster, this makes each read see the writes that came before it.
            bookmark_manager=self._driver.execute_query_bookmark_manager,
        )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except exceptions.ConfigurationError as error:
            # The driver asks for no notifications, which Neo4j understands from 5.7.
            if "otification" in str(error):
                raise self._too_old() from error
            raise InputError(f"The address {self._address.uri} cannot be used: {error}") from None
        except exceptions.IncompleteCommit as error:
            raise StoreError(
                f"The connection to {self.place} broke during a commit, so the change is there "
                "whole or not at all. Look with `wsnplan history`, and repeat it if it is missing."
            ) from error
        except exceptions.Neo4jError as error:
            passes = error.is_retryable() and not any(
                word in (error.code or "") for word in _LASTING
            )
            raise (_PassingError if passes else StoreError)(self._refusal(error)) from error
        except (exceptions.DriverError, OSError) as error:
            raise self._silence(error) from error

    def _too_old(self) -> StoreError:
        return StoreError(f"{self.place} is too old: wsnplan needs Neo4j 5.7 or later. Upgrade it.")

    def _silence(self, error: BaseException) -> StoreError:
        causes = list(_causes(error))
        scheme, _, rest = self._address.uri.partition("://")
        if refused := [e for e in causes if isinstance(e, ssl.SSLCertVerificationError)]:
            return StoreError(
                f"The certificate of {self.place} is not trusted: {refused[0].verify_message}. If "
                f"it is self-signed and you trust the network, use {scheme}sc://{rest}."
            )
        if any(type(cause).__name__ == "BoltSecurityError" for cause in causes):
            return StoreError(
                f"{self.place} answers, but not with TLS. If it has none, use "
                f"{scheme.partition('+')[0]}://{rest}."
            )
        # One that has never answered is most likely a wrong address, and is reported at once.
        return (_PassingError if self._has_answered else StoreError)(
            f"{self.place} does not answer. Check the address and that the server is "
            "running; `wsnplan db start` runs a local one."
        )

    def _refusal(self, error: exceptions.Neo4jError) -> str:
        code, address = error.code or "", self._address
        if code.endswith(("Unauthorized", "AuthenticationRateLimit")):
            what = "wants a password for" if address.password is None else "refused the password of"
            return (
                f'{self.place} {what} the user "{address.username}". '
                "Set NEO4J_USERNAME and NEO4J_PASSWORD to a valid login."
            )
        if code.endswith("DatabaseNotFound"):
            return f'{self.place} has no database "{address.database}". Correct NEO4J_DATABASE.'
        if "Memory" in code:
            return (
                f"{self.place} ran out of memory, and nothing was changed. Give it a larger heap "
                "(`wsnplan db start --heap-mb` for the local server)."
            )
        return f"{self.place} refused the request, and nothing was changed: {error.message}"


@contextmanager
def _turn(session: neo4j.Session, aside: Aside) -> Iterator[Writer]:
    """A transaction that holds the writers' lock, and is known to have landed when it ends."""
    before = session.last_bookmarks().raw_values
    with session.begin_transaction() as transaction:
        writer = Writer(transaction, aside)
        writer.run("lock")
        yield writer
    if session.last_bookmarks().raw_values == before:  # the driver lets an ignored commit pass
        raise exceptions.IncompleteCommit


@contextmanager
def _cleared_turn(session: neo4j.Session, aside: Aside) -> Iterator[Writer]:
    """A turn that finds no staged rows, and leaves none."""
    with _turn(session, aside) as writer:
        writer.clear_dead_writers()
        yield writer
        writer.finish()


def _create_tables(aside: Aside) -> None:
    for table in (schema.STORE, *schema.TABLES.values()):
        aside.create(table)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        for each in error.exceptions if isinstance(error, BaseExceptionGroup) else ():
            yield from _causes(each)
        error = error.__cause__ or error.__context__


def _warn_of_missing_properties(text: str) -> None:
    if names := sorted({"position", "location", "created"} & set(tokens.split(text))):
        logging.getLogger("wsnplan.store").warning(
            "This graph has an older format, in which %s is null. The next write migrates it.",
            names[0],
        )


def _plain(value: Any) -> Any:
    """A node or relationship becomes its properties, a path the list of those, and a point
    the map that `point()` takes.
    """
    if isinstance(value, spatial.Point):
        axes = (
            ("longitude", "latitude", "height") if isinstance(value, spatial.WGS84Point) else "xyz"
        )
        return dict(zip(axes, value, strict=False))
    if isinstance(value, graph.Path):
        value = queries.alternate(value.nodes, value.relationships)
    elif isinstance(value, graph.Entity):
        value = queries.properties(dict(value))
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return queries.plain_scalar(value)
