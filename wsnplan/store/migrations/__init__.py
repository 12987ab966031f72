"""Brings a store of an older format up to today's, one numbered step at a time.

Only a write migrates. The engine makes the steps and the new format number land as one.
"""

import logging
from typing import TYPE_CHECKING

from wsnplan.model import progress
from wsnplan.model.errors import StoreError
from wsnplan.store import schema
from wsnplan.store.migrations.steps import STEPS, Step

if TYPE_CHECKING:
    from wsnplan.store.engines.base import Session

FORMAT = STEPS[-1].format

_log = logging.getLogger("wsnplan.store")


def format_of(session: "Session", place: str) -> int | None:
    """None if nothing has been stored. Refuses a store from a later release."""
    found = session.one("read_format")
    if found is not None and found["format"] > FORMAT:
        raise StoreError(
            f"{place[0].upper()}{place[1:]} has format {found['format']}, and this "
            f"wsnplan reads up to format {FORMAT}. Upgrade wsnplan."
        )
    return None if found is None else int(found["format"])


def after(old: int) -> list[Step]:
    return [step for step in STEPS if step.format > old]


def added(step: Step) -> tuple[list[schema.Table], list[schema.Table]]:
    """The step's new tables, and the older ones with only their new properties."""
    return (
        [schema.TABLES[name] for name in step.tables.split()],
        [schema.TABLES[name].only(new.split()) for name, new in step.properties.items()],
    )


def migrate(session: "Session", old: int) -> None:
    for step in after(old):
        new, extended = added(step)
        for table in new:
            session.create(table)
        for table in progress.counted(f"Migrating tables to format {step.format}", extended):
            session.extend(table)
    session.run("mark_format", format=FORMAT)


def announce(what: str, old: int, *more: str) -> None:
    """Says what has landed, on standard error unless the program has set up logging."""
    adds = "; and ".join(step.adds for step in after(old))
    said = f"Migrated {what} from format {old} to format {FORMAT}, which adds {adds}."
    _log.warning("%s", " ".join([said, *more]))
