"""Writes the format that a path's ending names."""

import os
import re
from pathlib import Path

from wsnplan.io import registry
from wsnplan.io.export_tables import TABLES, Export
from wsnplan.io.parsing.files import write_chunks
from wsnplan.io.schedule import Schedule
from wsnplan.model import progress
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.plan import Plan
from wsnplan.model.words import listed, quoted, suggestion

_ONE_TABLE = (".csv", ".tsv")


def table_for(path: str | os.PathLike[str], table: str | None) -> str | None:
    """The one table that goes into the file, or None if the whole deployment does."""
    ending = _ending(Path(path))
    if table is None:
        if ending not in _ONE_TABLE:
            return None
        name = Path(path).name.casefold()
        named = re.findall(r"(?<![a-z])(node|link|rout|cell)(?:e|es|s|ing)?(?![a-z])", name)
        return {"link": "links", "rout": "routes", "cell": "cells"}.get(
            named[-1] if named else "", "nodes"
        )
    if table not in TABLES:
        raise InputError(f"There is no table {quoted(table)}. {suggestion(table, TABLES)}")
    if ending not in (*_ONE_TABLE, ".xlsx"):
        raise InputError(f"--table goes with .csv, .tsv or .xlsx, and {path} is none of them.")
    return table


def holds_plan(path: str | os.PathLike[str]) -> bool:
    """Whether the path's format shows a plan beside its deployment."""
    return registry.by_ending()[_ending(Path(path))].holds_plan


def write(
    site: Deployment, path: str | os.PathLike[str], table: str | None, plan: Plan | None
) -> str:
    """Returns a sentence on what the file holds, where that is not simply the deployment."""
    path, table = Path(path), table_for(path, table)
    progress.tell(f"Writing {path.name}")
    export = Export(site, plan, _ending(path), table)
    content, remark = registry.by_ending()[export.ending].load().write(export)
    parts = [content] if isinstance(content, str | bytes) else content
    chunks = (part.encode() if isinstance(part, str) else part for part in parts)
    write_chunks(path, chunks, compress=path.suffix.lower() == ".gz")
    return str(remark)


def folder_format(name: str, table: str | None = None) -> registry.Format:
    known = {each.folder: each for each in registry.FORMATS if each.folder}
    if name not in known:
        raise InputError(
            f"--format is {quoted(name)}; it must be {listed(known, last='or')}. Every other "
            "format follows from the ending of the file's name."
        )
    if table is not None:
        raise InputError("--table is for one file, and --format for a folder; keep one.")
    return known[name]


def write_folder(plan: Plan | None, path: str | os.PathLike[str], chosen: registry.Format) -> str:
    """Replaces its own files there, and leaves any others. Returns what to do next."""
    files, remark = chosen.load().write_folder(Schedule.of(plan, f"{chosen.title} is written"))
    folder = Path(path).expanduser()
    for name in files.keys() & {"Makefile", "README.md", "project-conf.h", "config.json"}:
        if (old := folder / name).is_file() and b"wsnplan" not in old.read_bytes():
            raise InputError(f"{old} is not from wsnplan, and would be lost. Name a new folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be a folder: {error.strerror}. Choose another.") from None
    for name, text in files.items():
        write_chunks(folder / name, [text.encode()])
    return str(remark)


def _ending(path: Path) -> str:
    ending, known = Path(path.name.lower().removesuffix(".gz")).suffix, registry.by_ending()
    if ending not in known:
        choices = listed(known, most=len(known), last="or")
        raise InputError(f"{path}: no format has the ending {quoted(ending)}. Use {choices}.")
    return ending
