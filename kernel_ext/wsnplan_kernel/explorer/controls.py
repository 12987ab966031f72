"""The explorer's ipywidgets controls. A planner's are derived from its options."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets as widgets

from wsnplan import planners
from wsnplan.model.units import with_prefix
from wsnplan.planners.planner import Option
from wsnplan.report.battery_units import Stated
from wsnplan_kernel.explorer import panels
from wsnplan_kernel.explorer.workbench import View

_state = threading.local()


@contextmanager
def quietly() -> Iterator[None]:
    """Values set here, in this thread, are not taken for the user's."""
    before, _state.quiet = getattr(_state, "quiet", False), True
    try:
        yield
    finally:
        _state.quiet = before


def on_input(control: Any, handle: Callable[[Any], object]) -> Any:
    control.observe(lambda change: getattr(_state, "quiet", False) or handle(change.new), "value")
    return control


def styled(widget: Any, *names: str) -> Any:
    for name in names:
        widget.add_class(f"wsn-{name}")
    return widget


def button(label: str, tip: str, handle: Callable[[], object], *styles: str) -> Any:
    made = widgets.Button(description=label, tooltip=tip)
    made.on_click(lambda _: handle())
    return styled(made, *styles)


def section(title: str, *children: Any) -> list[Any]:
    return [styled(widgets.HTML(title), "title"), *children]


def show(widget: Any, shown: object) -> None:
    widget.layout.display = None if shown else "none"


def close(widget: Any) -> None:
    """With all that is inside it."""
    parts = [getattr(widget, name, None) for name in ("layout", "style")]
    for part in filter(None, [*getattr(widget, "children", ()), *parts]):
        close(part)
    widget.close()


def _text(label: str, tip: str, placeholder: str = "") -> Any:
    return widgets.Text(
        description=label, tooltip=tip, placeholder=placeholder, continuous_update=False
    )


class NodePanel(widgets.VBox):
    def __init__(
        self,
        select: Callable[[str | None], object],
        change: Callable[[str, str], object],
        fail: Callable[[], object],
    ) -> None:
        self.finder = _text("", "A node's id, then Enter", "Find a node by its id")
        self.facts = widgets.HTML()
        self.battery = _text("Battery", "Such as 2200mAh, 24kJ or mains, then Enter")
        self.rate = _text("Data rate", "Such as 10 or 2kb/s, then Enter")
        self.failure = button("Fail this node", "Or double-click it on the map", fail, "danger")
        on_input(self.finder, lambda name: select(name or None))
        on_input(self.battery, lambda value: change("energy_j", value))
        on_input(self.rate, lambda value: change("rate_bps", value))
        parts = [styled(self.finder, "finder"), self.facts, self.battery, self.rate, self.failure]
        super().__init__(section("Node", *parts))

    def display(self, view: View, name: str | None) -> None:
        nodes = view.plan.site.nodes
        row, has_failed = nodes.index.get(name or ""), name in view.draft.failed
        self.finder.value, self.facts.value = name or "", panels.node(view, name)
        for control in (self.battery, self.rate, self.failure):
            control.disabled = bool(view.locked)
        for control in (self.battery, self.rate):
            show(control, row is not None and not nodes.is_sink[row])
        show(self.failure, row is not None or has_failed)
        self.failure.description = "Restore this node" if has_failed else "Fail this node"
        (self.failure.remove_class if has_failed else self.failure.add_class)("wsn-danger")
        if row is not None:
            self.battery.value = Stated.of(view.plan.site).text(row)
            self.rate.value = with_prefix(nodes.rate_bps[row], "b/s")


class PlannerPanel(widgets.VBox):
    def __init__(
        self,
        choose: Callable[[str], object],
        change: Callable[[str, Any], object],
        widen: Callable[[], object],
    ) -> None:
        self._change, self._built_for = change, ""
        self.planner = on_input(widgets.Dropdown(options=planners.names()), choose)
        self.options: dict[str, Any] = {}
        self._box, self._about, self._details = widgets.VBox(), widgets.HTML(), widgets.HTML()
        self.whole = button("Plan the whole network", "Drop the selection", widen)
        parts = [styled(self.planner, "planner"), self._about, self.whole, self._box, self._details]
        super().__init__(section("Planner", *parts))

    def display(self, view: View) -> None:
        draft = view.draft
        known = draft.planner in planners.names()  # a stored plan's may not be installed here
        described = planners.find(draft.planner).describe_options() if known else []
        if draft.planner != self._built_for:
            old = self._box.children
            self.options = {option.name: self._control(option) for option in described}
            self._box.children, self._built_for = list(self.options.values()), draft.planner
            for control in old:
                close(control)
        self.planner.value = draft.planner if known else None
        about = planners.find(draft.planner).summary if known else ""
        about += f" Only part is planned: {draft.selection}." * bool(draft.selection)
        self._about.value = panels.message(about, "muted")
        self._details.value = panels.details(view)
        show(self.whole, draft.selection)
        for option in described:
            value = draft.options.get(option.name, option.default)
            is_text = isinstance(self.options[option.name], widgets.Text)
            self.options[option.name].value = _typed(value) if is_text else value
        for control in (self.planner, self.whole, *self.options.values()):
            control.disabled = bool(view.locked)

    def _control(self, option: Option) -> Any:
        label = option.flag.removeprefix("--")
        if option.kind is bool:
            control = widgets.Checkbox(description=label, tooltip=option.help)
        elif option.choices:
            control = widgets.Dropdown(
                options=option.choices, description=label, tooltip=option.help
            )
        else:
            control = _text(label, option.help, "required" if option.required else "optional")
        return on_input(control, lambda value: self._change(option.name, value))


def _typed(value: Any) -> str:
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
