"""Whatever has happened to a file, it is read or it is refused in words."""

import contextlib
import gzip
import io
import json
import random
import tracemalloc
import zipfile
from pathlib import Path

import pytest

import wsnplan
from tests.io.samples import SAMPLES, load
from wsnplan import InputError
from wsnplan.model import limits

ROUNDS = 60
OWN = [".json", ".geojson", ".graphml", ".csv", ".xlsx", ".json.gz"]
JUNK = [b"", b"\n", b'"', b",", b"-", b"<", b"\xff", b"\0", b"1e999", b"nan", b"9" * 30, b" "]
ODD_VALUES = [None, True, -1, 1e308, 10**400, "", "x", [], {}, [[]], [None], {"id": []}]


def content(kind):
    if kind in SAMPLES:
        return SAMPLES[kind].encode()
    wsnplan.write(load(SAMPLES["geojson"]).site, f"own{kind}")
    return Path(f"own{kind}").read_bytes()


def attempt(data):
    Path("site").write_bytes(data)
    with contextlib.suppress(InputError):
        return wsnplan.read("site", sink="2", range_m=100)
    return None


def garbled(data, rng):
    start = rng.randrange(len(data))
    if rng.random() < 0.2:
        return data[:start]
    return data[:start] + rng.choice(JUNK) + data[start + rng.choice([0, 1, 1, 3, 20]) :]


def repacked(data, change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return buffer.getvalue()


@pytest.mark.parametrize("kind", [*SAMPLES, *OWN])
def test_a_cut_or_garbled_file_raises_nothing_but_input_errors(kind):
    data, rng = content(kind), random.Random(kind)
    assert attempt(data) is not None
    spoiled = [garbled(data, rng) for _ in range(ROUNDS)]
    if kind == ".xlsx":
        half = ROUNDS // 4
        spoiled[half:] = [repacked(data, lambda xml: garbled(xml, rng)) for _ in range(half)]
    assert None in [attempt(each) for each in spoiled]


@pytest.mark.parametrize("kind", ["zigbee", "netjson", "geojson", ".geojson", ".json"])
def test_json_with_a_value_of_the_wrong_kind_raises_nothing_but_input_errors(kind):
    data, rng, outcomes = content(kind), random.Random(kind), []
    for _ in range(ROUNDS):
        holder = document = json.loads(data)
        while True:
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not isinstance(holder[key], dict | list) or not holder[key] or rng.random() < 0.1:
                break
            holder = holder[key]
        holder[key] = rng.choice(ODD_VALUES)
        outcomes.append(attempt(json.dumps(document).encode()))
    assert None in outcomes


def test_a_refused_file_and_a_dry_run_leave_the_store_as_it_was(cli):
    flags = ["--sink", "2", "--name", "shed"]
    Path("site").write_text(SAMPLES["k7"])
    assert cli("import", "site", *flags, "--dry-run", "--json").json["links"] == 2
    assert cli("show", "--json").json["deployments"] == []
    cli("import", "site", *flags)
    before = cli("history", "shed", "--json").json
    for kind in ("cooja", "zigbee", "netjson", "geojson", "graphml"):
        Path("site").write_text(SAMPLES[kind][:-30])
        assert "line" in cli("import", "site", *flags, status=2).err
    Path("site").write_text(SAMPLES["k7"].replace("0.4", "0.5"))
    assert "from 0.4 to 0.5" in cli("import", "site", *flags, "--dry-run").out
    assert cli("history", "shed", "--json").json == before


@pytest.mark.parametrize("value", ['"expanded"', 'SYSTEM "private.txt"'])
def test_xml_entities_are_not_expanded(value):
    Path("private.txt").write_text("expanded")
    doctype = f"<!DOCTYPE d [<!ENTITY e {value}>]>"
    book = repacked(
        content(".xlsx"), lambda xml: doctype.encode() + xml.replace(b">role<", b">&e;<")
    )
    cooja = SAMPLES["cooja"].replace("<simconf>", f"{doctype}<simconf>&e;")
    for data in (book, cooja.encode(), (doctype + SAMPLES["graphml"]).encode()):
        Path("site").write_bytes(data)
        with pytest.raises(InputError, match="XML entities"):
            wsnplan.read("site", sink="2")


def test_entities_in_a_sheet_alone_are_not_expanded():
    def declaring(xml):
        doctype = b'<!DOCTYPE d [<!ENTITY e "role">]>' * (b"<sheetData" in xml)
        return doctype + xml.replace(b">role<", b">&e;<")

    Path("site").write_bytes(repacked(content(".xlsx"), declaring))
    with pytest.raises(InputError, match="XML entities"):
        wsnplan.read("site", sink="2")


def test_a_file_that_unpacks_past_the_limit_is_refused_in_little_memory(monkeypatch):
    padding = b" " * 2**25
    bombs = [gzip.compress(padding, 1), repacked(content(".xlsx"), lambda xml: xml + padding)]
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**24)
    for bomb in bombs:
        Path("site").write_bytes(bomb)
        tracemalloc.start()
        with pytest.raises(InputError, match="limit of 16 MB"):
            wsnplan.read("site")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 2**23
