"""The one place where users' files are opened, unpacked and decoded, or written whole."""

import gzip
import io
import os
import re
import stat
import sys
import uuid
import zlib
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from wsnplan.io.parsing.encodings import decoded
from wsnplan.model import limits
from wsnplan.model.errors import InputError
from wsnplan.model.words import quoted

MAX_NESTING = 100  # levels of JSON, YAML or XML
_CHUNK_BYTES = 2**20


@dataclass(frozen=True)
class Text:
    """A decoded file. `guess` says so if its encoding had to be guessed."""

    path: Path
    content: str
    guess: str | None = None

    @property
    def name(self) -> str:
        return self.path.name


def decode(path: Path, data: bytes, encoding: str | None = None) -> Text:
    try:
        content, guess = decoded(data, encoding)
    except LookupError:
        raise InputError(
            f"There is no encoding {quoted(encoding)}. Try utf-8, utf-16 or cp1252."
        ) from None
    except ValueError:
        content, guess = "\0", None
    if "\0" in content:
        raise InputError(
            f"{path.name} is not {encoding or 'readable'} text. Save it as CSV or JSON in UTF-8, "
            "or name its encoding with --encoding."
        )
    content = _unfenced(content.lstrip("\ufeff").rstrip("\x1a"))
    if guess:
        guess = f"{path.name} is not plain UTF-8, and was read as {guess} (see --encoding)."
    if not content or content.isspace():
        raise InputError(f"{path.name} is empty. It must list at least a sink and a sensor.")
    return Text(path, content, guess)


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzip, and refused if that is past the limit.

    The path `-` is standard input.
    """
    try:
        if str(path) == "-":
            return _standard_input()
        with path.expanduser().open("rb") as file:
            status = os.fstat(file.fileno())
            check_size(path, status.st_size)
            if not file.peek(2).startswith(b"\x1f\x8b"):
                if stat.S_ISREG(status.st_mode) and status.st_size:
                    return file.read(status.st_size)
                return b"".join(_chunks(path, file, keep=True))
            with gzip.open(file) as unpacked:
                if stat.S_ISREG(status.st_mode):  # measure first, so that a bomb costs no memory
                    _chunks(path, unpacked, keep=False)
                    unpacked.seek(0)
                return b"".join(_chunks(path, unpacked, keep=True))
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the name and the folder.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path.name} is a cut or damaged gzip file. Fetch it again.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Name a file that you may read."
        ) from None


def _standard_input() -> bytes:
    path, stream = Path("standard input"), getattr(sys.stdin, "buffer", None)
    if stream is None or stream.isatty():
        raise InputError("- is standard input, and nothing is piped in. Pipe it, or name a file.")
    data = b"".join(_chunks(path, stream, keep=True))
    if data.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(data)) as unpacked:
            return b"".join(_chunks(path, unpacked, keep=True))
    return data


def write_text(path: Path, content: str) -> None:
    write_bytes(path, content.encode())


def write_bytes(path: Path, content: bytes) -> None:
    write_chunks(path, [content])


def write_chunks(path: Path, chunks: Iterable[bytes], *, compress: bool = False) -> None:
    """Replaces the file whole, so that a failure leaves what was there."""
    target = path.expanduser().resolve()
    draft = target.parent / f".{uuid.uuid4().hex}.part"

    def fill(place: Path) -> None:
        with (
            place.open("wb") as file,
            gzip.GzipFile("", "wb", 6, file, mtime=0) if compress else nullcontext(file) as out,
        ):
            for chunk in chunks:
                out.write(chunk)

    try:
        if target.exists() and not target.is_file():  # a pipe or a device is not to be replaced
            fill(target)
            return
        try:
            fill(draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Choose another place."
        ) from None


def _unfenced(content: str) -> str:
    """Without the ``` lines around text that was pasted from a chat or a forum."""
    opening = re.match(r"\s*```\w*(?=[\r\n])", content)
    return content[opening.end() :].rstrip().removesuffix("```") if opening else content


def _chunks(path: Path, file: BinaryIO | gzip.GzipFile, *, keep: bool) -> list[bytes]:
    chunks, size = [], 0
    while chunk := file.read(_CHUNK_BYTES):
        size += len(chunk)
        check_size(path, size)
        if keep:
            chunks.append(chunk)
    return chunks


def too_deep(file: str) -> InputError:
    return InputError(
        f"{file} is nested too deeply: past the limit of {MAX_NESTING} levels. "
        "Check that it is the right file."
    )


def check_size(path: Path, size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{path.name} holds more than the limit of {limits.MAX_FILE_BYTES // 2**20} MB. "
            "Split it, or leave out columns and rows that are not needed."
        )
