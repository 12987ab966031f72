"""The explorer: lays the controls out, hands their actions to the worker, and shows each view."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

import ipywidgets as widgets
from IPython.display import display

from wsnplan import planners
from wsnplan.analysis.health.finding import Finding
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError, WsnplanError
from wsnplan.model.plan import Plan
from wsnplan.report import notebook, presentation, sketch
from wsnplan.report.battery_units import Stated
from wsnplan.report.drawing import Atlas
from wsnplan.report.site_image import backdrop_for
from wsnplan.report.text import line
from wsnplan.store import connect
from wsnplan_kernel.explorer import controls, frame, panels
from wsnplan_kernel.explorer.controls import button, on_input, quietly, section, styled
from wsnplan_kernel.explorer.draft import Draft
from wsnplan_kernel.explorer.views import Chart, Map
from wsnplan_kernel.explorer.workbench import View, Workbench
from wsnplan_kernel.explorer.worker import Worker

_QUIET_S = 0.3  # between words on progress


class Explorer(widgets.VBox):
    """What `%wsnplan explore` returns.

    `select`, `fail`, `set`, `undo` and `save` do what the controls do, and wait for the result.
    """

    def __init__(self, store: Any, source: str, height: int = 480, **under: Any) -> None:
        opened = connect(store)
        try:
            self._bench = Workbench(opened, source)
            self._view = self._bench.view()
            self._backdrop = backdrop_for(self._bench.head, **under)
        except BaseException:
            opened.close()
            raise
        self._worker: Worker | None = Worker(self._redraw, self._complain, self._tell)
        self._showing = threading.RLock()  # a selection is shown by the kernel's own thread
        self._atlas, self._unstored = Atlas(), frame.Previews()
        self._charted: Plan | None = None
        self._findings: tuple[Finding, ...] | None = None
        self._selected: str | None = None
        self._said, self._speak_at = "", 0.0
        super().__init__(self._build(height))
        styled(self, "explorer")
        self._show_routes()
        self._worker.draw(self._show_the_rest)

    @property
    def deployment(self) -> str:
        return self._bench.name

    @property
    def plan(self) -> Plan | None:
        """The plan on show, once any planning has ended. None while an option is missing."""
        if self._worker is not None:
            self._worker.wait()
        return self._view.plan if self._view.plan.planner else None

    @property
    def site(self) -> Deployment:
        """The network on show, with the draft's edits."""
        return (self.plan or self._view.plan).site

    def select(self, node: str | None) -> None:
        """Traces a node's route, and opens it for editing."""
        with self._showing:
            if node is not None and not self._is_drawn(node := str(node)):
                self._view.plan.site.nodes.row(node)  # says which was meant
            self._selected = node
            self._show_selection()

    def fail(self, node: str) -> None:
        """Takes a node out of the draft."""
        name = str(node)
        self._edit(lambda draft: draft if name in draft.failed else draft.toggling(name)).result()

    def set(self, node: str, **values: Any) -> None:
        """Changes a node in the draft, with the values that `%wsnplan set` takes."""
        self._edit(lambda draft: draft.setting(str(node), values)).result()

    def undo(self) -> None:
        self._do(self._bench.undo).result()

    def save(self, message: str = "") -> None:
        """Stores the draft as a version, with its plan."""
        self._do(lambda: self._bench.save(message)).result()

    def follow_store(self) -> None:
        """Takes in the versions and plans that were stored meanwhile."""

        def refresh() -> bool:
            if changed := self._bench.refresh():
                self._error.value = self._said = ""
            return changed

        if self._worker is not None:
            self._worker.submit(refresh, urgent=False)

    def close(self) -> None:
        if (worker := vars(self).get("_worker")) is not None:
            self._worker = None
            worker.close(self._bench.close)
            for child in self.children:
                controls.close(child)
        super().close()

    def __repr__(self) -> str:
        return f"<Explorer of {self.deployment}>"

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """With a still picture, for wherever the notebook is read with no kernel."""
        return {**super()._repr_mimebundle_(**options), "text/html": self._still()}

    def _ipython_display_(self) -> None:
        shown = self._repr_mimebundle_()
        display({"text/html": panels.still(shown["text/html"]), "text/plain": ""}, raw=True)
        display(shown, raw=True)

    def _still(self) -> str:
        plan = self._view.plan
        outcome = presentation.outcome(plan)
        caption = (
            f"The explorer of {self.deployment} as it opened: {outcome}. Run the cell to use it."
        )
        drawn = sketch.of_plan(plan, backdrop=self._backdrop)
        return notebook.show(line(caption), notebook.svg(drawn, "Map of the routes"))

    def _build(self, height: int) -> list[Any]:
        bench = self._bench
        self._map, self._chart = Map(height=height), Chart()
        self._map.backdrop = frame.of_backdrop(self._backdrop, self._view.plan)
        self._charts = styled(widgets.HTML(), "charts")
        controls.show(self._charts, False)
        self._map.on_msg(lambda _, message, buffers: self._hear(message))
        self._slider = widgets.IntSlider(max=0, readout=False, tooltip="Versions and plans")
        for control in (self._slider, self._chart):
            on_input(control, lambda at: self._do(lambda: bench.go(at)))
        self._headline, self._guarantee = widgets.HTML(), widgets.HTML()
        self._status, self._error = widgets.HTML(), styled(widgets.HTML(), "banner")
        self._undo = button("Undo", "Take back the last edit", lambda: self._do(bench.undo))
        self._discard = button(
            "Discard", "Drop the draft", lambda: self._do(lambda: bench.undo(everything=True))
        )
        self._save = button(
            "Save", "Store a version and its plan", lambda: self._do(bench.save), "primary"
        )
        self._replan = button(
            "Replan", "Store a new plan for the newest version", lambda: self._do(bench.replan)
        )
        self._prove = button(
            "Solve to the end",
            "This plan was cut short. Save solves it to the end too",
            lambda: self._do(bench.prove),
        )
        self._node = controls.NodePanel(
            lambda node: self._hear({"do": "select", "node": node}),
            lambda name, value: self._edit_selected({name: value}),
            lambda: self._hear({"do": "fail", "node": self._selected}),
        )
        self._planner = controls.PlannerPanel(
            self._choose,
            self._set_option,
            lambda: self._edit(lambda draft: replace(draft, selection=Draft().selection)),
        )
        actions = styled(widgets.HBox([self._undo, self._discard, self._save]), "actions")
        corner = styled(widgets.VBox([actions, self._prove, self._status]), "corner")
        guarantee = widgets.VBox(section("ε-guarantee", self._guarantee, self._replan))
        self._health = widgets.HTML()
        self._attention = widgets.VBox(section("Health", self._health))
        history = widgets.VBox([self._chart, self._slider])
        main = widgets.VBox([styled(self._map, "map"), styled(history, "history"), self._error])
        side = widgets.VBox([widgets.VBox([self._node, self._attention, self._planner, guarantee])])
        return [
            styled(widgets.HBox([styled(self._headline, "headline"), corner]), "header"),
            styled(widgets.HBox([styled(main, "main"), styled(side, "side")]), "body"),
            self._charts,
        ]

    def _hear(self, message: dict[str, Any]) -> None:
        """Acts on a gesture. The page may be a view behind, so the node may be gone."""
        node: str = message.get("node")  # type: ignore[assignment]
        match message.get("do"):
            case "select":
                self._error.value = ""
                try:
                    self.select(node)
                except InputError as error:
                    self._complain(error)
            case "fail" if node is not None:
                self._edit(lambda draft: draft.toggling(node))
            case "move":
                point = {"x_m": message["x"], "y_m": message["y"]}
                self._edit(lambda draft: draft.setting(node, point))
            case "undo":
                self._do(self._bench.undo)

    def _edit_selected(self, values: dict[str, Any]) -> None:
        if (node := self._selected) is not None:
            site = self._view.plan.site
            if "energy_j" in values and node in site.nodes.index:
                typed = Stated.of(site).completed(values["energy_j"], site.nodes.index[node])
                values = {**values, "energy_j": typed}
            self._edit(lambda draft: draft.setting(node, values))

    def _choose(self, planner: str) -> None:
        """The selected node becomes the source of a planner that needs one."""
        names = [option.name for option in planners.find(planner).describe_options()]
        options = {"source": self._selected} if "source" in names and self._selected else {}
        self._edit(lambda draft: replace(draft, planner=planner, options=options))

    def _set_option(self, name: str, value: Any) -> None:
        def change(draft: Draft) -> Draft:
            options = {**draft.options, name: value}
            return replace(draft, options={k: v for k, v in options.items() if v != ""})

        self._edit(change)

    def _edit(self, change: Callable[[Draft], Draft]) -> Future[None]:
        return self._do(lambda: self._bench.edit(change))

    def _do(self, action: Callable[[], str | None]) -> Future[None]:
        """What the action returns is shown beside the buttons."""

        def run() -> bool:
            self._said, self._speak_at = "", time.monotonic() + _QUIET_S
            self._said = action() or ""
            return True

        if self._worker is None:
            raise InputError("This explorer is closed. Open another with `%wsnplan explore`.")
        self._error.value = ""
        styled(self, "busy")
        return self._worker.submit(run)

    def _tell(self, message: str) -> None:
        if time.monotonic() > self._speak_at:
            self._speak_at = time.monotonic() + _QUIET_S
            self._status.value = panels.message(f"{message}…", "muted")

    def _complain(self, error: Exception) -> None:
        fault = f"This is a fault in wsnplan ({type(error).__name__}: {error}). Please report it."
        text = str(error) if isinstance(error, WsnplanError) else fault
        self._error.value, self._status.value = panels.message(text, "error"), ""
        self.remove_class("wsn-busy")

    def _redraw(self) -> None:
        self._show_routes()
        self._show_the_rest()

    def _show_routes(self) -> None:
        view = self._bench.view()
        drawn = frame.of_map(view, self._atlas)
        with self._showing, quietly():
            if view.stop != self._view.stop:
                self._show_findings(None)
            self._view = view
            # Numbered, so that an equal frame is sent too, and puts a refused drag back.
            self._map.frame = {"number": self._map.frame.get("number", 0) + 1, **drawn}
            self._headline.value = panels.headline(view)
            self._show_selection()
            self._planner.display(view)
            self._show_history(view)
        self.remove_class("wsn-busy")

    def _show_the_rest(self) -> None:
        """Charts take a while, and health and the guarantee may plan once more."""
        view = self._view
        styled(self._guarantee, "outdated")
        self._show_charts(view.plan)
        self._show_findings(self._bench.findings(view))
        self._guarantee.value = panels.guarantee(self._bench.guarantee(view))
        self._guarantee.remove_class("wsn-outdated")
        self._status.value = panels.message(self._said or view.locked or "", "muted")

    def _show_charts(self, plan: Plan) -> None:
        if plan is not self._charted:
            styled(self._charts, "outdated")
            self._charts.value, self._charted = panels.charts(plan), plan
        controls.show(self._charts, self._charts.value)
        self._charts.remove_class("wsn-outdated")

    def _show_findings(self, findings: tuple[Finding, ...] | None) -> None:
        with self._showing:
            self._findings, self._map.findings = findings, frame.of_findings(findings or ())
            self._show_health()

    def _show_health(self) -> None:
        self._health.value = panels.health(self._findings or (), self._selected)
        controls.show(self._attention, self._findings is not None)

    def _is_drawn(self, node: str) -> bool:
        return any(node in p.site.nodes.index for p in (self._view.plan, self._view.before) if p)

    def _show_selection(self) -> None:
        with quietly():
            self._map.trace = frame.of_trace(self._view.plan, self._selected)
            self._node.display(self._view, self._selected)
            self._show_health()

    def _show_history(self, view: View) -> None:
        bench = self._bench
        shown = (
            {None: view.plan, view.stop: view.before} if view.is_draft else {view.stop: view.plan}
        )
        for stop, plan in shown.items():
            self._unstored[stop] = plan.planner if plan else None, panels.lifetime_s(plan)
        self._chart.points = frame.of_chart(bench.stops, self._unstored, view, bench.has_draft)
        self._slider.max = len(self._chart.points) - 1
        self._slider.value = self._chart.value = view.at
        self._slider.disabled = not self._slider.max
        self._undo.disabled = self._discard.disabled = not bench.has_draft
        self._save.disabled = not view.can_save
        controls.show(self._prove, view.is_rough)
        self._replan.disabled = bench.has_draft or not any(stop.plan_id for stop in bench.stops)
