"""The changes that docs/architecture.md walks through cost the files that it says, and no more.

Each is made in a copy of the package, and tried there in another process.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.release.test_stores import EVERY_PLANNER, old_store  # noqa: F401
from wsnplan.store.migrations import FORMAT

PAGE = (ROOT / "docs/architecture.md").read_text("utf-8")


@pytest.fixture(autouse=True)
def _copy():
    shutil.copytree(ROOT / "wsnplan", "wsnplan")
    for name in ("cypher", "datasets"):
        shutil.copytree(ROOT / name, f"wsnplan/_bundled/{name}")


def insert(file, before, lines):
    path = Path("wsnplan", file)
    head, found, tail = path.read_text("utf-8").rpartition(before)
    assert found
    path.write_text(head + lines + found + tail, "utf-8")


def run(script):
    environment = os.environ | {"PYTHONPATH": str(Path.cwd())}
    command = [sys.executable, "-c", f"import wsnplan\n{script}"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stderr


FIELDS_IN_USE = """
import dataclasses

def added(site):
    radio = site.radio
    ends = site.links.walls[0], site.links.walls[-1]
    return site.nodes.mast_m[0], site.nodes.kept_by[0], *ends, radio.gain_db, radio.whip

with wsnplan.open() as project, wsnplan.open("restored") as other:
    other.restore(BACKUP)
    for each in (project, other):
        assert added(old := each.load("vineyard")) == (0, "", 2, 2, 3, True)
    ids, links = old.nodes.id, old.links
    project.import_(dataclasses.replace(old, radio=dataclasses.replace(old.radio, whip=False)))
    project.set("vineyard", ids[0], mast_m="0.5km", kept_by="Ann")
    project.set_link("vineyard", ids[links.source[0]], ids[links.target[0]], walls=5)
    found = [site := project.load("vineyard")]
    project.backup("new.zip")
with wsnplan.open("again") as project:
    project.restore("new.zip")
    found.append(project.load("vineyard"))
for name in ("a.json", "a.xlsx", "a.graphml", "a.geojson"):
    wsnplan.write(site, name)
    found.append(wsnplan.read(name))
assert [added(each) for each in found] == [(500, "Ann", 5, 2, 3, False)] * 6
"""


def test_a_field_is_its_declaration_and_a_step(old_store):  # noqa: F811
    [mast], [step] = re.findall(r"`(mast_m: .*)`", PAGE), re.findall(r"`(Step\(.*)`", PAGE)
    insert("model/nodes_links.py", "    radio: Texts", f"    {mast}\n    kept_by: Texts = text()\n")
    insert("model/nodes_links.py", "    recent_samples:", '    walls: Floats = quantity("", 2)\n')
    of_radios = '    gain_db: float = quantity("dB", 3)\n    whip: bool = True\n'
    insert("model/radio.py", "    profile: str", of_radios)
    more = {"Node": "kept_by", "NodeState": "kept_by", "LINK": "walls"}
    more |= dict.fromkeys(("Version", "Radio"), "gain_db whip")
    assert step.startswith(f"Step({FORMAT + 1},")
    steps = f"    {step},\n    Step({FORMAT + 2}, 'walls', '', {more}),\n"
    insert("store/migrations/steps.py", ")\n", steps)
    said = run(FIELDS_IN_USE.replace("BACKUP", repr(str(EVERY_PLANNER / "backup.zip"))))
    assert len(re.findall(rf"format 1 to format {FORMAT + 2}, .*masts; and walls", said)) == 2


DOWNWARD = """
from wsnplan.model.deployment import Deployment
from wsnplan.model.plan import Plan
from wsnplan.planners.tree import TREE
"""


def test_a_built_in_planner_is_its_module_and_a_line():
    module = re.search(r"```python\n(.*?)\ncheck\(SHALLOW", PAGE, re.DOTALL)[1]
    [call] = re.findall(r"`(TREE.solve.*?)`", PAGE)
    module = re.sub(r"wsnplan\.plan\(.*", call, module)
    module = re.sub(r"wsnplan\.(?=[A-Z])", "", module).replace("import wsnplan\n", DOWNWARD)
    Path("wsnplan/planners/shallow.py").write_text(module)
    line = '    "shallow": "wsnplan.planners.shallow:SHALLOW",\n'
    insert("planners/registry.py", '    "tsch":', line)
    run("assert wsnplan.open().plan('five-node', 'shallow', depth=2).details.worst_hops == 2")


PINS = """
from wsnplan.io.draft import Draft

def read(file, options):
    ids, east = zip(*(line.split("@") for line in file.text.content.split()[1:]))
    nodes = {"id": ids, "x_m": list(map(float, east)), "y_m": [0] * len(ids)}
    return Draft(file.path, nodes, None, lambda _, row: f"{file.name}, pin {row + 1}")

def write(export):
    return "PINS " + " ".join(map("{}@{}".format, export.site.nodes.id, export.site.nodes.x_m)), ""
"""

PINS_IN_USE = """
wsnplan.write(five := wsnplan.read("five-node"), "five.pins.gz")
site = wsnplan.read("five.pins.gz", sink="B", range_m=300)
assert list(site.nodes.x_m) == list(five.nodes.x_m)
assert wsnplan.plan(site).status == "optimal"
"""


def test_a_format_is_its_module_and_a_line():
    Path("wsnplan/io/formats/pins.py").write_text(PINS)
    line = '    Format("pins", "Pins", "text", "^pins ", (".pins",)),\n'
    insert("io/registry.py", '    Format("k7"', line)
    run(PINS_IN_USE)
