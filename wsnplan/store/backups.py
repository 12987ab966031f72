"""The whole history in one file that either engine reads: a zip of Parquet tables."""

import io
import json
import zipfile
import zlib
from pathlib import Path

import pyarrow as pa
from pyarrow import compute, parquet

from wsnplan.model import progress
from wsnplan.model.errors import InputError
from wsnplan.model.words import listed
from wsnplan.store import keys, migrations, schema, versions
from wsnplan.store.engines.base import Session, arrow
from wsnplan.store.migrations import FORMAT

_MANIFEST, _WHAT = "manifest.json", "wsnplan backup"

Tables = dict[str, pa.Table]


def dump(session: Session) -> Tables:
    tables = {}
    for name, table in progress.counted("Reading the store's tables", schema.TABLES.items()):
        tables[name] = session.dump(table)
    return tables


def load(session: Session, tables: Tables, place: str) -> None:
    """Adds the backup's deployments, all or none."""
    names = tables["Deployment"]["name"].to_pylist()
    if taken := [name for name in names if versions.head(session, name)]:
        raise InputError(
            f"The backup holds {listed(taken)}, and so does {place}. "
            "Restore into another store, or delete what is there first."
        )
    size = sum(map(len, tables.values()))
    for name in names:
        session.expect(keys.prefix(name), 0, size)
    with session.counting("Restoring rows", size):
        for table in sorted(schema.TABLES.values(), key=_publishes):
            if _publishes(table):
                session.publish()
            rows = tables[table.name].combine_chunks()
            session.add(table.name, {name: rows[name] for name in table.columns})


def _publishes(table: schema.Table) -> bool:
    """Until the deployments' own nodes are there, the rest does not count."""
    return "Deployment" in (table.ends or [table.name])


def pack(tables: Tables) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        manifest = {
            "what": _WHAT,
            "format": FORMAT,
            "created_at": keys.now(),
            "tables": list(tables),
        }
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=2))
        for name, table in progress.counted("Compressing tables", tables.items()):
            part = io.BytesIO()
            parquet.write_table(table, part, compression="zstd")
            archive.writestr(f"{name}.parquet", part.getvalue())
    return buffer.getvalue()


def unpack(path: Path) -> Tables:
    """The tables in today's format, whichever the file has."""
    try:
        with zipfile.ZipFile(path.expanduser()) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["what"] != _WHAT:
                raise KeyError
            if manifest["format"] > FORMAT:
                raise InputError(
                    f"{path.name} has format {manifest['format']}, and this wsnplan reads up to "
                    f"format {FORMAT}. Upgrade wsnplan."
                )
            found = {
                name: parquet.ParquetFile(io.BytesIO(archive.read(f"{name}.parquet"))).read()
                for name in manifest["tables"]
            }
        _migrate(found, manifest["format"])
        tables = {name: arrow(table.columns, found[name]) for name, table in schema.TABLES.items()}
        _check_keys(tables)
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the name.") from None
    except (zipfile.BadZipFile, zlib.error, pa.ArrowException, *_MALFORMED):
        raise InputError(
            f"{path.name} is not a whole wsnplan backup. Use a file that `wsnplan backup` wrote."
        ) from None
    if manifest["format"] < FORMAT:
        migrations.announce(
            f"the contents of {path.name}", manifest["format"], "The file is as it was."
        )
    return tables


def _migrate(tables: Tables, old: int) -> None:
    for step in migrations.after(old):
        new, extended = migrations.added(step)
        for table in new:
            tables[table.name] = arrow(table.columns, dict.fromkeys(table.columns, ()))
        for table in extended:
            rows = tables[table.name]
            for name in table.properties.keys() - set(rows.column_names):
                rows = rows.append_column(name, pa.nulls(len(rows)))
            tables[table.name] = rows


_MALFORMED = (KeyError, ValueError, TypeError, OSError, EOFError, RuntimeError)


def _check_keys(tables: Tables) -> None:
    """Every row belongs to one of the backup's deployments, and no relationship dangles."""
    names = tables["Deployment"]["name"].combine_chunks()
    for kind in schema.TABLES.values():
        table = tables[kind.name]
        if kind.ends is None:
            owners = compute.list_element(compute.split_pattern(table["wsnplan_key"], "@"), 0)
            pairs = [(owners, names)]
        else:
            pairs = [
                (table[column], tables[label]["wsnplan_key"].combine_chunks())
                for column, label in zip(("from_key", "to_key"), kind.ends, strict=True)
            ]
        if any(compute.all(compute.is_in(ours, known)).as_py() is False for ours, known in pairs):
            raise KeyError(kind.name)
