"""The store as the rest of wsnplan sees it."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from wsnplan.model import progress
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError, StoreError
from wsnplan.model.plan import Plan
from wsnplan.model.selection import Selection
from wsnplan.model.words import quoted, suggestion
from wsnplan.store import (
    address,
    guard,
    keys,
    library,
    plans,
    queries,
    starting,
    subgraphs,
    version_names,
    versions,
)
from wsnplan.store.engines.base import Engine, Rows, Session

if TYPE_CHECKING:
    from wsnplan.store.backups import Tables

DEFAULT_FOLDER = ".wsnplan"
_LONGEST_QUERY_S = 86_400


@dataclass(frozen=True)
class Commit:
    """The head after a write, and before it. They are one and the same if nothing changed."""

    site: Deployment
    before: Deployment | None

    @property
    def changed(self) -> bool:
        return self.before is not self.site


_Method = TypeVar("_Method", bound=Callable[..., Any])


def _retried(method: _Method) -> _Method:
    """For a method that makes at most one write, as its last step. So none is made twice."""

    @wraps(method)
    def attempt(store: "Store", *args: Any, **keywords: Any) -> Any:
        return store.engine.retried(lambda: method(store, *args, **keywords))

    return cast(_Method, attempt)


class Store:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    @property
    def place(self) -> str:
        return self.engine.place

    def close(self) -> None:
        self.engine.close()

    @_retried
    def deployments(self) -> list[dict[str, Any]]:
        with self.engine.reading() as session:
            return session.rows("list_deployments")

    @_retried
    def has(self, reference: str) -> bool:
        with self.engine.reading() as session:
            return versions.head(session, reference.partition("@")[0]) > 0

    @_retried
    def find(self, reference: str, selection: Selection | None = None) -> Deployment | None:
        """`orchard`, `orchard@3` or `orchard@2026-03`. None if no deployment has that name."""
        with self.engine.reading() as session:
            if not versions.head(session, reference.partition("@")[0]):
                return None
            name, version = self._resolve(session, reference)
            return subgraphs.extract(session, name, version, selection or Selection())

    @_retried
    def resolve(self, reference: str) -> tuple[str, int]:
        """The name and the number of a version that must exist."""
        with self.engine.reading() as session:
            return self._resolve(session, reference)

    def _resolve(self, session: Session, reference: str) -> tuple[str, int]:
        name, marked, which = reference.partition("@")
        head = self.require(session, name)
        return name, version_names.version_number(session, name, which, head) if marked else head

    @_retried
    def node_ids(self, name: str) -> list[str]:
        """Every node that the deployment has ever had."""
        with self.engine.reading() as session:
            return [row["id"] for row in session.rows("read_ordinals", prefix=keys.prefix(name))]

    @_retried
    def history(self, name: str) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
        """The versions and the plans."""
        with self.engine.reading() as session:
            self.require(session, name)
            made = session.rows("list_plans", prefix=keys.prefix(name))
            stored = session.rows("list_versions", name=name)
        return stored, [{**plan, "stale": plan["version"] < len(stored)} for plan in made]

    @_retried
    def matching(self, site: Deployment) -> Deployment | None:
        """The stored version that a deployment says it is, if it is indeed that."""
        with self.engine.reading() as session:
            if site.version is None or not 1 <= site.version <= versions.head(session, site.name):
                return None
            stored = versions.read(session, site.name, site.version)
        return stored if stored == site else None

    @_retried
    def commit(self, site: Deployment, message: str, *, new: bool = False) -> Commit:
        """Makes this the head of its deployment. A head with the same values takes its notes."""
        with self.engine.writing() as session:
            head = versions.head(session, site.name)
            if new and head:
                raise InputError(
                    f"{quoted(site.name)} is already in {self.place}. Choose another name."
                )
            old = versions.read(session, site.name, head) if head else None
            if old is not None and old == site:
                old = versions.restate(session, old, site)
            return _advance(session, old, site, message)

    @_retried
    def edit(self, name: str, change: Callable[[Deployment], Deployment], message: str) -> Commit:
        """Changes the head under the writers' lock, so that no one else's change is lost."""
        with self.engine.reading() as session:  # a mistake must neither make nor migrate a store
            self.require(session, name)
        with self.engine.writing() as session:
            old = versions.read(session, name, self.require(session, name))
            return _advance(session, old, change(old), message)

    def require(self, session: Session, name: str) -> int:
        """The head of a deployment that must exist."""
        if head := versions.head(session, name):
            return head
        names = [row["name"] for row in session.rows("list_deployments")]
        advice = suggestion(name, names) if names else "Store one with `wsnplan import FILE`."
        if name.partition("@")[0] in names:
            advice = "Old versions never change; give the name without a version."
        raise InputError(f"There is no deployment {quoted(name)} in {self.place}. {advice}")

    @_retried
    def save_plan(self, plan: Plan, *, adopt: bool = False) -> Plan:
        """Writes back a plan that was made for a stored version, and may adopt it in one write."""
        if plan.version is None:
            raise InputError(f"{plan.deployment} must be stored before its plan can be.")
        with self.engine.writing() as session:
            head = self.require(session, plan.deployment)
            record = session.one("read_version", key=keys.numbered(plan.deployment, plan.version))
            if record is None or record["created_at"] != plan.site.stored_at:
                raise InputError(
                    f"{plan.deployment}@{plan.version} was deleted meanwhile. Plan again."
                )
            plans.write(session, plan, plan.version, now := keys.now())
            if adopt:
                plans.adopt(session, plan.id, now)
        return replace(plan, stored_in=self.place, stale=plan.version < head)

    @_retried
    def adopt(self, plan: Plan) -> None:
        """Makes a stored plan the one in force, until another is adopted."""
        with self.engine.reading() as session:
            self.require(session, plan.deployment)
        with self.engine.writing() as session:
            plans.adopt(session, plan.id, keys.now())

    @_retried
    def adopted(self, name: str) -> str | None:
        """The id of a deployment's adopted plan."""
        with self.engine.reading() as session:
            return next((row["id"] for row in reversed(plans.adoptions(session, name))), None)

    def delete(self, name: str) -> None:
        self._drop(name)
        # On Neo4j, taking the lock again clears the rows. If that fails, the next writer does it.
        with suppress(StoreError), self.engine.snapshot():
            pass

    @_retried
    def _drop(self, name: str) -> None:
        with self.engine.writing() as session:
            self.require(session, name)
            session.run("drop_deployment", name=name)
            session.erase(keys.prefix(name))

    @_retried
    def dump(self) -> "Tables":
        from wsnplan.store import backups

        with self.engine.snapshot() as session:
            return backups.dump(session)

    @_retried
    def restore(self, tables: "Tables") -> None:
        from wsnplan.store import backups

        with self.engine.restoring() as session:
            backups.load(session, tables, self.place)

    @_retried
    def plan(self, plan_id: str) -> Plan | None:
        with self.engine.reading() as session:
            return self._read_plan(session, plan_id)

    @_retried
    def latest_plan(self, name: str, version: int, which: plans.Which = "newest") -> Plan | None:
        with self.engine.reading() as session:
            found = plans.latest_id(session, name, version, which)
            return None if found is None else self._read_plan(session, found)

    @_retried
    def query(self, text: str, parameters: Mapping[str, Any], timeout_s: float) -> Rows:
        if not 0 < timeout_s <= _LONGEST_QUERY_S:
            raise InputError(f"--timeout-s is {timeout_s:g}; it must be above 0 and within a day.")
        if (named := library.find(text)) is not None:
            text, parameters = named.text(self.engine.name), self._bind(named, parameters)
        text = guard.checked(text)
        progress.tell("Running the query")
        with progress.ending_within(timeout_s):
            return self.engine.query(text, queries.bound(text, parameters), timeout_s)

    def _bind(self, named: library.NamedQuery, given: Mapping[str, Any]) -> dict[str, Any]:
        """A named query's parameters. A name or an id that matches nothing is a mistake."""
        with self.engine.reading() as session:
            names = [row["name"] for row in session.rows("list_deployments")]
            values = named.bind({"deployment": names[0], **given} if len(names) == 1 else given)
            name = str(values["deployment"])
            self.require(session, name)
            library.settle(session, name, values)
        return values

    def _read_plan(self, session: Session, plan_id: str) -> Plan | None:
        plan = plans.read(session, plan_id)
        return None if plan is None else replace(plan, stored_in=self.place)


def connect(store: Any = None) -> Store:
    """A folder, a Neo4j address, a `py2neo.Graph`, or `neo4j` for the server of `db start`."""
    if store is None or store == "":  # as a path, "" would be the current folder
        store = os.environ.get("WSNPLAN_STORE") or starting.awaited_store() or DEFAULT_FOLDER
    if hasattr(store, "service"):
        store = address.of_py2neo(store)
    if isinstance(store, address.Address):
        from wsnplan.store.engines.neo4j import Neo4jEngine

        return Store(Neo4jEngine(store))
    if not isinstance(store, str) or not (store == "neo4j" or address.is_address(store)):
        from wsnplan.store.engines.embedded import EmbeddedEngine

        return Store(EmbeddedEngine(Path(store)))
    from wsnplan.store.engines.neo4j import Neo4jEngine
    from wsnplan.store.local import LocalServer

    return Store(Neo4jEngine(LocalServer().address() if store == "neo4j" else address.parse(store)))


def _advance(session: Session, old: Deployment | None, new: Deployment, message: str) -> Commit:
    if old is not None and old == new:
        return Commit(old, old)
    return Commit(versions.write(session, old, new, message, keys.now()), old)
