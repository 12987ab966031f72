"""A user's file, opened once, with the views of it that readers ask for."""

import io
import re
import zipfile
import zlib
from functools import cached_property
from pathlib import Path
from typing import Any, Literal
from xml.etree.ElementTree import Element

from wsnplan.io.parsing import json_documents, xml_documents
from wsnplan.io.parsing.files import Text, check_size, decode, read_bytes
from wsnplan.model.errors import InputError

Syntax = Literal["binary", "zip", "xml", "json", "text"]

MAX_MEMBERS = 10_000
_SEARCHED = 2**19  # characters at each end of a plain text, in which its format must show
_SAVE = "Save the table as CSV or XLSX."
# What a file is, by its first bytes, and the way out if no format reads it.
_BINARY = {
    rb"\xd0\xcf\x11\xe0": ("an old or a locked Office file", _SAVE),
    rb"%PDF-": ("a PDF document", f"Copy its table into a spreadsheet. {_SAVE}"),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": ("a picture", "Give the data behind it."),
    rb"SQLite format 3\0": ("an SQLite database", "Export its table as CSV."),
    rb"PAR1[\0-\x1f]|ARROW1\0": ("a Parquet or Arrow table", _SAVE),
    rb"\x89HDF|MATLAB \d": ("an HDF5 or MATLAB file", _SAVE),
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n[^\0]{1,2}\0": (
        "a packet capture",
        "Export its packets' times and senders as CSV, for `observe`.",
    ),
    rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd|(?s:.{257})ustar[\0 ]": (
        "an archive that is neither zip nor gzip",
        "Unpack it.",
    ),
    rb"\0\0\x27\x0a": ("a part of a Shapefile", "Name the .shp file."),
    rb"\x03[\x50-\xff][\x01-\x0c][\x01-\x1f]...\0": ("a dBASE table", "Name the .shp beside it."),
    rb"AC10\d\d\0|\s*0\r?\nSECTION": ("a CAD drawing", "Export its points as CSV or GeoJSON."),
}


class UserFile:
    """`data` is empty for a text, which is decoded at once. YAML counts as JSON."""

    def __init__(self, path: Path, data: bytes, encoding: str | None = None) -> None:
        self.path, self.name, self.data, self.encoding = path, path.name, data, encoding
        self.binary_kind = next((v for k, v in _BINARY.items() if re.match(k, data)), None)
        self.text = Text(path, "")
        self.syntax: Syntax = "zip" if data.startswith(b"PK\x03\x04") else "binary"
        if self.syntax == "binary" and self.binary_kind is None:
            self.text, self.data, self.syntax = decode(path, data, encoding), b"", "text"
            if xml_documents.recognises(self.text.content):
                self.syntax = "xml"
            elif json_documents.recognises(self.text.content):
                self.syntax = "json"

    @classmethod
    def open(cls, path: Path, encoding: str | None = None) -> "UserFile":
        """The path `-` is standard input."""
        named = Path("standard input") if str(path) == "-" else path
        return cls(named, read_bytes(path), encoding)

    def searchable(self, syntax: Syntax) -> str | None:
        """Where a format of that syntax shows its sign: the text, or an archive's list of names."""
        if syntax == "text" and self.syntax in ("text", "json"):
            return self._ends
        if syntax != self.syntax:
            return None
        if syntax == "zip":
            return "\n".join(self.archive.namelist())
        return self.data[:100].decode("latin-1") if syntax == "binary" else self.text.content

    @cached_property
    def _ends(self) -> str:
        """In lower case, since a search that ignores case takes several times as long."""
        content = self.text.content
        long = len(content) > 2 * _SEARCHED
        return (content[:_SEARCHED] + content[-_SEARCHED:] if long else content).lower()

    @cached_property
    def json(self) -> json_documents.Document:
        return json_documents.parse(self.text)

    @cached_property
    def plain_json(self) -> Any:
        """The document with its keys in lower case and without punctuation."""
        return json_documents.with_plain_keys(self.json.value)

    @cached_property
    def xml(self) -> Element:
        return xml_documents.parse(self.text)

    @cached_property
    def archive(self) -> zipfile.ZipFile:
        try:
            archive = zipfile.ZipFile(io.BytesIO(self.data))
        except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
            raise self._damaged() from None
        if len(members := archive.infolist()) > MAX_MEMBERS:
            raise InputError(
                f"{self.name} holds {len(members):,} files, past the limit of {MAX_MEMBERS:,}. "
                "Unpack it, and name the one to read."
            )
        # zipfile never unpacks more than a member declares, so this bounds the memory.
        check_size(self.path, sum(member.file_size for member in members))
        return archive

    def member(self, name: str) -> bytes:
        archive = self.archive
        try:
            return archive.read(name)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError, OSError):
            raise self._damaged() from None

    def notes(self) -> tuple[list[str], list[str]]:
        """What was assumed and what was skipped in decoding and parsing it."""
        parsed: json_documents.Document | None = vars(self).get("json")
        assumed = [f"Encoding: {self.text.guess}"] if self.text.guess else []
        return assumed, list(parsed.skipped) if parsed else []

    def _damaged(self) -> InputError:
        return InputError(
            f"{self.name} is a cut, locked or damaged workbook or archive. Save or fetch it again."
        )
