"""A JupyterLab of one's own on loopback, and a browser's hold on the explorer in it.

The browser tests use it too.
"""

import json
import os
import secrets
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat

ROOT = Path(__file__).parent.parent
_START_WAIT_S = 120
_NODE_AT = """([map, id]) => {
  const {net, camera, canvas} = map.stage, row = net.rowOf.get(id);
  const {left, top} = canvas.getBoundingClientRect();
  return [left + camera.width / 2 + (net.nodes.x[row] - camera.x) * camera.zoom,
          top + camera.height / 2 - (net.nodes.y[row] - camera.y) * camera.zoom];
}"""


def environment(folder: Path) -> dict[str, str]:
    """Runs this checkout's code, and keeps Jupyter's and IPython's own files in a folder."""
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    return {
        **os.environ,
        **{name: str(folder / f".{name.lower()}") for name in homes},
        "JUPYTER_CONFIG_PATH": str(ROOT / "binder/jupyter"),
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "kernel_ext")]),
    }


class Lab:
    def __init__(self, folder: Path, address: str, token: str) -> None:
        self.folder, self.address, self._token = folder, address, token

    def run(self, page: Any, *cells: str) -> None:
        """Opens a new notebook of these cells, runs them, and waits for an explorer."""
        name, v4 = secrets.token_hex(4), nbformat.v4
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        book = {"cells": [v4.new_code_cell(cell) for cell in cells], "metadata": kernel}  # type: ignore[no-untyped-call]
        (self.folder / f"{name}.ipynb").write_text(json.dumps(v4.new_notebook(**book)))  # type: ignore[no-untyped-call]
        self.open(page, f"{name}.ipynb")
        command(page, "notebook:run-all-cells")
        page.wait_for_function("document.querySelector('.wsn-map')?.stage?.hoverable")

    def open(self, page: Any, notebook: str) -> None:
        page.set_default_timeout(_START_WAIT_S * 1000)
        page.goto(f"{self.address}doc/tree/{notebook}?token={self._token}")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"
        )


@contextmanager
def jupyterlab(folder: Path) -> Iterator[Lab]:
    token, env = secrets.token_hex(16), environment(folder)
    flags = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--expose-app-in-browser"]
    flags += ["--LanguageServerManager.autodetect=False"]  # the search for them takes seconds
    with (folder / "lab.log").open("wb") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *flags, "--LabApp.extension_manager=readonly"],
            cwd=folder,
            env={**env, "JUPYTER_TOKEN": token},
            stdout=log,
            stderr=log,
        )
    try:
        record = Path(env["JUPYTER_RUNTIME_DIR"]) / f"jpserver-{server.pid}.json"
        deadline = time.monotonic() + _START_WAIT_S
        while b"is running at" not in (folder / "lab.log").read_bytes():
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"JupyterLab did not start:\n{(folder / 'lab.log').read_text()}")
            time.sleep(0.1)
        yield Lab(folder, json.loads(record.read_text())["url"], token)
    finally:
        server.terminate()  # it ends its kernels
        server.wait()


def command(page: Any, name: str, **arguments: Any) -> None:
    page.evaluate(
        "([name, args]) => { jupyterapp.commands.execute(name, args) }", [name, arguments]
    )


def node_at(page: Any, node: str) -> tuple[float, float]:
    """Where a node of the map is on the page."""
    x, y = page.evaluate(_NODE_AT, [page.locator(".wsn-map").element_handle(), node])
    return x, y
