"""A long column kept in Arrow, so that a clean table needs no Python object for each cell.

The functions take any column, and give the same for a list as for `PackedCells`.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from wsnplan.model.fields import Floats, Indices, Mask

_NUMERALS = b"0123456789.,+-"


class PackedCells(Sequence[str]):
    """Reads like a list of texts. The parsers that matter use `array` instead."""

    def __init__(self, array: Any) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: Any) -> Any:
        if "_list" in vars(self) or (isinstance(index, int) and index > 1000):
            return self._list[index]
        return (
            self.array[index].to_pylist() if isinstance(index, slice) else self.array[index].as_py()
        )

    def __iter__(self) -> Iterator[str]:
        """A search that ends early, as most do, converts only the first cells."""
        yield from self[:1000]
        if len(self) > 1000:
            yield from self._list[1000:]

    @cached_property
    def _list(self) -> list[str]:
        return list(self.array.to_pylist())

    @cached_property
    def joined(self) -> bytes:
        _, offsets, data = self.array.buffers()
        ends = np.frombuffer(offsets, np.int32)[self.array.offset :]
        return bytes(data[ends[0] : ends[len(self)]]) if data else b""

    @cached_property
    def is_plain(self) -> bool:
        return not self.joined.translate(None, _NUMERALS)

    def floats(self, mark: str) -> Floats | None:
        """NaN for an empty cell. None if any other is more than a number with this decimal mark."""
        import pyarrow.compute as pc

        cells = self.array
        if mark == "," and (not self.is_plain or b"." in self.joined):
            return None
        if mark == "," and b"," in self.joined:
            cells = pc.replace_substring(cells, ",", ".")
        if pc.any(empty := pc.equal(cells, "")).as_py():
            cells = pc.if_else(empty, "nan", cells)
        with suppress(ValueError):
            cells[:1000].cast("float64")  # failing on a whole column is slow
            return np.array(cells.cast("float64"))
        return None


def joined(cells: Sequence[str]) -> bytes:
    """All the cells' characters, for a quick search."""
    return (
        cells.joined if isinstance(cells, PackedCells) else "".join(cells).encode(errors="replace")
    )


def are_plain(cells: Sequence[str]) -> bool:
    """Whether the cells hold only digits and their marks, and so no unit and no word."""
    if isinstance(cells, PackedCells):
        return cells.is_plain
    return not joined(cells).translate(None, _NUMERALS)


def arrow(cells: Sequence[str]) -> Any:
    import pyarrow as pa

    if isinstance(cells, PackedCells):
        return cells.array
    try:
        return pa.array(cells, pa.string())
    except UnicodeError:  # half of a surrogate pair, which JSON can spell
        return pa.array([cell.encode(errors="replace") for cell in cells], pa.string())


def distinct(cells: Sequence[str]) -> tuple[Indices, list[str]]:
    """Each cell's place among the distinct cells, and those, in the order in which they come."""
    coded = arrow(cells).dictionary_encode()
    return np.array(coded.indices, np.intp), coded.dictionary.to_pylist()


def firsts(cells: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Rows and their cells, for a search to which the repeats of a cell add nothing."""
    yield from enumerate(cells[:1000] if isinstance(cells, PackedCells) else cells)
    if isinstance(cells, PackedCells):
        codes, words = distinct(cells)
        rows = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
        yield from zip(rows.tolist(), words, strict=True)


def mapped(cells: Sequence[str], change: Callable[[str], str]) -> Sequence[str]:
    codes, words = distinct(cells)
    if isinstance(cells, PackedCells):
        return PackedCells(arrow([*map(change, words)]).take(codes))
    changed = {word: new for word in words if (new := change(word)) != word}
    return [changed.get(cell, cell) for cell in cells]


def are_among(cells: Sequence[str], words: Collection[str], *, any_case: bool = False) -> Mask:
    import pyarrow.compute as pc

    if (pc.min(pc.binary_length(array := arrow(cells))).as_py() or 0) > max(
        len(word.encode()) for word in words
    ):
        return np.zeros(len(cells), bool)
    return np.array(pc.is_in(pc.utf8_lower(array) if any_case else array, arrow(list(words))))


def taken(cells: Sequence[str], rows: Mask) -> Sequence[str]:
    if isinstance(cells, PackedCells):
        return PackedCells(cells.array.filter(rows))
    return list(compress(cells, rows.tolist()))


def emptied(cells: Sequence[str], rows: Mask) -> Sequence[str]:
    import pyarrow.compute as pc

    if isinstance(cells, PackedCells):
        return PackedCells(pc.if_else(rows, "", cells.array))
    return ["" if gone else cell for cell, gone in zip(cells, rows.tolist(), strict=True)]


def read_columns(
    data: memoryview, separator: str, header: list[str]
) -> list[list[PackedCells]] | None:
    """Each column of some rows, trimmed and in parts.

    It is None unless all are data, of the header's width. Quotes may stand around a cell of one
    line that has no quote in it.
    """
    import pyarrow as pa
    import pyarrow.compute as pc
    from pyarrow import csv

    names = [str(number) for number in range(len(header))]
    try:
        columns = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(use_threads=False, column_names=names),
            csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            pa.system_memory_pool(),  # Arrow's own is slow to get its first pages
        ).columns
    except pa.ArrowInvalid:
        return None
    for index, column in enumerate(columns):
        spaced = False
        for text in (PackedCells(chunk).joined for chunk in column.chunks):
            if b'"' in text or b"\n" in text:
                return None
            spaced = (
                spaced or not text.isascii() or np.frombuffer(text, np.uint8).min(initial=33) < 33
            )
        if separator == " " and (spaced or pc.any(pc.equal(column, "")).as_py()):
            return None
        columns[index] = pc.utf8_trim_whitespace(column) if spaced else column
    doubtful = None  # the rows that may be empty, a ruled line or the header again
    for column, title in sorted(zip(columns, header, strict=True), key=lambda pair: pair[0].nbytes):
        odd = pc.or_(pc.equal(column, title), pc.equal(pc.utf8_trim(column, "-=─+:|"), ""))
        doubtful = odd if doubtful is None else pc.and_(doubtful, odd)
        if not pc.any(doubtful).as_py():
            return [[*map(PackedCells, column.chunks)] for column in columns]
    return None


def concatenated(parts: list[Sequence[str]]) -> Sequence[str]:
    import pyarrow as pa

    if not any(isinstance(part, PackedCells) for part in parts):
        return [cell for part in parts for cell in part]
    return PackedCells(pa.concat_arrays([*map(arrow, parts)], pa.system_memory_pool()))
