"""Runs the manual's examples, a page at a time and in order, in an empty folder.

In a `console` block, `$ cat FILE` makes the file from the lines that follow, and the lines after a
`$ wsnplan` command must be in its output. `python` blocks share one namespace.
"""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest

import wsnplan
from tests.conftest import ROOT
from wsnplan import bundled

PAGES = [ROOT / "README.md", ROOT / "datasets/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(console|python|json)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PLAN_ID = re.compile(r"\b[0-9a-f]{12}\b")
VARYING = re.compile(PLAN_ID.pattern + r"|\d{4}-\d\d-\d\d[T ][\d:.]+Z?")


def squeezed(text):
    """Without the spacing, plan ids and times, which differ from run to run."""
    return " ".join(VARYING.sub("*", text).split())


def run_console(block, cli, plan_ids):
    for step in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, _, shown = step.partition("\n")
        program, *words = shlex.split(command, comments=True)
        if program == "cat":
            Path(words[0]).write_text(shown, encoding="utf-8")
            continue
        assert program == "wsnplan"
        words = [PLAN_ID.sub(lambda match: plan_ids[match[0]], word) for word in words]
        output = cli(*words, status=int("No feasible plan" in shown)).out
        assert "must hear" not in squeezed(output), f"{command}: the example overloads its MAC"
        plan_ids.update(zip(PLAN_ID.findall(shown), PLAN_ID.findall(output), strict=False))
        for line in shown.splitlines():
            assert squeezed(line.removesuffix("…")) in squeezed(output), command


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.stem
)
def test_the_examples_work(page, cli):
    namespace, plan_ids = {"__name__": "__main__"}, {}
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "console":
            run_console(block, cli, plan_ids)
        elif language == "python":
            exec(block, namespace)
        else:
            Path("example.json").write_text(block, encoding="utf-8")
            assert wsnplan.plan(wsnplan.read("example.json")).status == "optimal"


@pytest.mark.parametrize("name", bundled.datasets())
def test_a_bundled_data_set_has_no_warning_even_at_twice_its_traffic(name):
    site = wsnplan.read(name)
    busier = replace(site, nodes=replace(site.nodes, rate_bps=2 * site.nodes.rate_bps))
    assert site.warnings == wsnplan.plan(site).warnings == wsnplan.plan(site, "etx").warnings == ()
    assert wsnplan.plan(busier).warnings == ()


def test_links_within_the_manual_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
            name, _, anchor = target.partition("#")
            file = page.parent / name if name else page
            assert file.exists(), f"{page.name}: {target}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
                slugs = [
                    re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles
                ]
                assert anchor in slugs, f"{page.name}: {target}"
