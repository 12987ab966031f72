"""The graph's labels and relationship types, with the types of their properties.

Both engines' tables, the column lists in Cypher and the tables of a backup all come from here. The
fields of nodes, links and radios come from their declarations in the model. Whatever is added needs
a line in the newest step of `migrations`.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace

from wsnplan.model.fields import Quantity
from wsnplan.model.nodes_links import LINK_FIELDS, NODE_FIELDS, NODE_TEXTS
from wsnplan.model.plan import Budget
from wsnplan.model.radio import RADIO_FIELDS, RADIO_FLAGS, RADIO_TEXTS

TEXT, WHOLE, NUMBER, FLAG = "STRING", "INT64", "DOUBLE", "BOOLEAN"
TEXTS, NUMBERS = "STRING[]", "DOUBLE[]"
KEY = "wsnplan_key"


@dataclass(frozen=True)
class Table:
    """A label, or with `ends` a relationship type."""

    name: str
    properties: Mapping[str, str] = field(default_factory=dict)
    ends: tuple[str, str] | None = None

    @property
    def shape(self) -> str:
        return "relationships" if self.ends else "nodes"

    @property
    def columns(self) -> dict[str, str]:
        """The properties; for a relationship, after the keys of its ends."""
        return {**({"from_key": TEXT, "to_key": TEXT} if self.ends else {}), **self.properties}

    def only(self, names: Collection[str]) -> "Table":
        return replace(self, properties={k: v for k, v in self.properties.items() if k in names})

    def without(self, names: Collection[str]) -> "Table":
        return self.only(self.properties.keys() - set(names))


def _all(kind: str, names: str | Collection[str]) -> dict[str, str]:
    return dict.fromkeys(names.split() if isinstance(names, str) else names, kind)


def _numbers(declared: Mapping[str, Quantity]) -> dict[str, str]:
    return {name: WHOLE if rule.whole else NUMBER for name, rule in declared.items()}


def _label(name: str, properties: Mapping[str, str]) -> Table:
    return Table(name, {KEY: TEXT, **properties})


NODE = {"role": TEXT, **_numbers(NODE_FIELDS), **_all(TEXT, NODE_TEXTS)}
LINK = _numbers(LINK_FIELDS)
RADIO = _numbers(RADIO_FIELDS) | _all(FLAG, RADIO_FLAGS) | _all(TEXT, RADIO_TEXTS)
BUDGET = {cause.name: f"budget_{cause.name}_w" for cause in fields(Budget)}

_VALID = _all(WHOLE, "valid_from valid_to")  # from one version up to, but not including, another
_ORDERED = {"ordinal": WHOLE}
_OF_A_PLAN = {"plan": TEXT}
_AMONG_NODES = ("Node", "Node")

STORE = _label("WsnplanStore", {"format": WHOLE})

_LABELS = [
    _label("Deployment", {"name": TEXT, "head": WHOLE, "plans": WHOLE}),
    _label(
        "Version",
        _all(TEXT, "deployment created_at message links")
        | _all(WHOLE, "number node_count link_count")
        | _all(TEXTS, "assumptions warnings")
        | RADIO,
    ),
    _label("Radio", _ORDERED | {"name": TEXT} | RADIO),
    _label(
        "Node",
        _all(TEXT, "deployment id")
        | _all(WHOLE, "ordinal added_in removed_in")
        | {"lifetime_s": NUMBER}
        | NODE,
    ),
    _label("NodeState", _VALID | NODE),
    _label("Event", _all(TEXT, "deployment id") | _VALID | {"rate_bps": NUMBER, "sensors": TEXTS}),
    _label(
        "Plan",
        _all(TEXT, "id deployment planner kind options status created_at")
        | _all(WHOLE, "version number")
        | _all(NUMBER, "lifetime_s bound_s solve_s")
        | _all(TEXTS, "warnings unreachable")
        | _all(FLAG, "for_lifetime adopted")
        | {"selection_min_reliability": NUMBER, "selection_region": NUMBERS}
        | {"selection_near": TEXT, "selection_hops": WHOLE, "selection_select": TEXT}
        | _all(TEXTS, "selection_without selection_selected"),
    ),
    _label(
        "Path",
        _ORDERED
        | {"nodes": TEXTS, "event": TEXT}
        | _all(NUMBER, "delay_s rate_bps packets store_and_forward_s reliability"),
    ),
    _label("Tree", _ORDERED | {"share": NUMBER} | _all(TEXTS, "sources targets")),
    _label(
        "Figure",
        _ORDERED
        | _all(TEXT, "name kind text")
        | {"value": NUMBER, "series": NUMBERS, "nodes": TEXTS},
    ),
    _label("Cell", _all(WHOLE, "ordinal slot channel_offset") | _all(TEXT, "kind source target")),
]

_RELATIONSHIPS = [
    Table("HAS_VERSION", ends=("Deployment", "Version")),
    Table("HAS_RADIO", ends=("Version", "Radio")),
    Table("HAD", ends=("Node", "NodeState")),
    Table("LINK", _VALID | LINK, _AMONG_NODES),
    Table("FOR", ends=("Plan", "Version")),
    Table("REPLACES", ends=("Plan", "Plan")),
    Table("ADOPTED", {"number": WHOLE, "created_at": TEXT}, ("Deployment", "Plan")),
    Table(
        "PREDICTS",
        _all(NUMBER, ["lifetime_s", "power_w", "price_s_per_j", *BUDGET.values()]),
        ("Plan", "Node"),
    ),
    Table("ROUTE", _OF_A_PLAN | _all(NUMBER, "rate_bps share") | {"changed": FLAG}, _AMONG_NODES),
    Table("BANDWIDTH_PRICE", _OF_A_PLAN | {"price_s_per_bps": NUMBER}, _AMONG_NODES),
    Table("SENDS", _OF_A_PLAN | _ORDERED | {"slot": WHOLE, "packets": NUMBER}, _AMONG_NODES),
    Table("PARENT", _OF_A_PLAN | _ORDERED, _AMONG_NODES),
    Table("FALLBACK", _OF_A_PLAN | _ORDERED, _AMONG_NODES),
    Table("USES", ends=("Plan", "Path")),
    Table("ROTATES", ends=("Plan", "Tree")),
    Table("REPORTS", ends=("Plan", "Figure")),
    Table("SCHEDULES", ends=("Plan", "Cell")),
]

# All that holds users' data: nodes first, then relationships.
TABLES = {table.name: table for table in (*_LABELS, *_RELATIONSHIPS)}
# The labels whose keys start with their deployment's prefix.
OWNED_LABELS = [table for table in _LABELS if table.name != "Deployment"]
# A property has one type, whichever label or relationship has it.
PROPERTY_TYPES = {k: v for table in TABLES.values() for k, v in table.properties.items()}
