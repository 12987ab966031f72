"""Routing that turns away from worn batteries, frame by frame: `least-cost`, `lr-enr`, `hr-enr`.

These are sections 4, 5.1 and 5.2 of Ergen and Varaiya. `docs/concepts/delay.md` has the model.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from wsnplan.model import progress
from wsnplan.model.deployment import Deployment
from wsnplan.model.details import DelayDetails
from wsnplan.model.fields import Mask
from wsnplan.model.plan import Kind, Plan
from wsnplan.model.plan_parts import Figure
from wsnplan.model.words import count
from wsnplan.planners import lifetime, outcomes, tdma, tdma_presenter
from wsnplan.planners.frames import rules
from wsnplan.planners.frames.drain import Discharge
from wsnplan.planners.frames.options import LevelOptions, Options, SlotOptions
from wsnplan.planners.frames.rotation import PathRotation, Rotation, TreeRotation
from wsnplan.planners.planner import Planner
from wsnplan.solvers.labels import fewest_hops
from wsnplan.solvers.network import Network
from wsnplan.verify import delays

# Unless a step is given there are 1,000 frames, or fewer where a plan would hold too many routes.
_FRAMES, _FEWEST_FRAMES = 1000, 100
_ROUTES: dict[type[Rotation], int] = {TreeRotation: 2_000_000, PathRotation: 300_000}


@dataclass(frozen=True)
class _Method:
    """`served` says which nodes can still report within the limit, once others have died."""

    name: str
    rule: Callable[[Network], rules.Router]
    rotation: type[Rotation]
    served: Callable[[Network], Mask] = lambda network: network.senders
    limit: dict[str, Figure] = field(default_factory=dict)


def _least_cost(site: Deployment, options: Options) -> Plan:
    method = _Method("least-cost", lambda left: rules.least_cost(left, options), TreeRotation)
    return _run(method, Network.of(site), options)


def _level_restricted(site: Deployment, options: LevelOptions) -> Plan:
    network = Network.of(site)
    timing, fewest = tdma.Timing.of(network, options.period_s, options.slot_s), fewest_hops(network)
    tdma.check_size(network, fewest)
    least, packets = int(fewest[tdma.sources(network)].max(initial=0)), int(timing.packets.sum())
    limits = [] if options.max_hops is None else [options.max_hops]
    if options.max_delay_s is not None:  # equation 4
        limits.append(timing.slots_within(options.max_delay_s) // max(packets, 1))
    limit = min(limits, default=least)
    if limit < least:
        remedy = f"--max-hops {least}"
        if options.max_delay_s is not None and timing.slot_s is not None:
            remedy += (
                f", which for {count(packets, 'packet')} a period is --max-delay-s "
                f"{tdma.typed_s(least * packets * timing.slot_s)}; hr-enr can meet "
                f"{tdma.typed_s(timing.slots(fewest) * timing.slot_s)} s"
            )
        reason = f"{tdma.too_far(network, fewest, limit)} The least that can be met is {remedy}."
        figures = timing.figures("least", least, least * packets)
        return tdma.unmet("lr-enr", network, reason, figures)
    method = _Method(
        "lr-enr",
        lambda left: rules.level_restricted(left, options, limit),
        PathRotation,
        lambda left: (fewest_hops(left) <= limit) | (left.rate == 0),
        {"hop_limit": limit},
    )
    return _run(method, network, options)


def _hop_restricted(site: Deployment, options: SlotOptions) -> Plan:
    network = Network.of(site)
    timing, fewest = tdma.Timing.of(network, options.period_s, options.slot_s), fewest_hops(network)
    tdma.check_size(network, fewest)
    least = timing.slots(fewest)
    limits = [] if options.max_slots is None else [options.max_slots]
    if options.max_delay_s is not None:
        limits.append(timing.slots_within(options.max_delay_s))
    limit = min(limits, default=least)
    if limit < least:
        seconds = timing.slot_s and f", or --max-delay-s {tdma.typed_s(least * timing.slot_s)}"
        reason = (
            f"The limit is {count(limit, 'slot')}, but a period's "
            f"{count(int(timing.packets.sum()), 'packet')} must make {count(least, 'hop')} even by "
            f"the shortest paths. The least that can be met is --max-slots {least}{seconds or ''}."
        )
        hops = int(fewest[tdma.sources(network)].max())
        return tdma.unmet("hr-enr", network, reason, timing.figures("least", hops, least))

    def served(left: Network) -> Mask:
        """The nearest nodes, as far as the slots go."""
        hops, fits = fewest_hops(left), np.empty(left.size, bool)
        order = np.argsort(hops, kind="stable")
        fits[order] = np.cumsum((timing.packets * hops)[order]) <= limit
        return np.asarray(fits | (left.rate == 0))

    method = _Method(
        "hr-enr",
        lambda left: rules.hop_restricted(left, options, timing.packets, limit),
        PathRotation,
        served,
        {"slot_limit": limit},
    )
    return _run(method, network, options)


def _run(method: _Method, network: Network, options: Options) -> Plan:
    best = outcomes.stranded(method.name, network) or lifetime.longest(network)
    if best.status == "infeasible":
        return best
    frames = min(max(_ROUTES[method.rotation] // network.size, _FEWEST_FRAMES), _FRAMES)
    discharge = Discharge(network, best.bound_s, options.step_s, frames)
    rotation = method.rotation(network)
    step_s = 0.0
    told = progress.Part("Routing frame by frame")
    for frame, seconds in discharge.to_a_death(network, method.rule(network)):
        told.tell(max(discharge.used.max(), discharge.now_s / discharge.optimum_s))
        overloaded = bool(np.any(frame.flow > network.bandwidth * (1 + 1e-9)))
        if overloaded or math.isinf(seconds):  # then this frame alone is the answer
            rotation = method.rotation(network)
        rotation.add(frame.routes, seconds if math.isfinite(seconds) else 1)
        if overloaded:
            return _overloaded(method.name, rotation)
        step_s = max(step_s, seconds)
    record, timing = rotation.record(), tdma.Timing.of(network, options.period_s, options.slot_s)
    figures = method.limit | {"frames": 1 if math.isinf(step_s) else discharge.frames_run}
    figures["step_s"] = step_s
    if options.until_lost is not None:
        times, shares = discharge.losses(options.until_lost, method.served, method.rule)
        figures |= {"lost_at_s": tuple(times), "lost_share": tuple(shares)}
    plan = replace(
        outcomes.routed(method.name, network, record.routing, outcomes.Bound.of(best)),
        rota=record.trees,
        paths=record.paths,
        figures=figures | record.figures,
    )
    hops = int(record.hops[:, tdma.sources(network)].max(initial=0))
    return tdma.with_delay(plan, timing, hops, max(map(timing.slots, record.hops)), plan.bound_s)


def _overloaded(name: str, rotation: Rotation) -> Plan:
    """The infeasible plan, with the frame that is too much for a link. Frames outlast buffers."""
    record = rotation.record()
    plan = outcomes.too_full(name, rotation.network, record.routing)
    return replace(plan, rota=record.trees, paths=record.paths)


def _kind(name: str, part: str) -> Kind:
    return Kind(name, delays.check_frames, tdma_presenter.present, (part,), DelayDetails)


LEAST_COST = Planner(
    "A new tree in each frame, around the worn batteries.",
    _least_cost,
    Options,
    kind=_kind(delays.FREE_FRAMES, "rota"),
)
LR_ENR = Planner(
    "As least-cost, with a limit on each path's hops.",
    _level_restricted,
    LevelOptions,
    kind=_kind(delays.HOP_FRAMES, "paths"),
)
HR_ENR = Planner(
    "As least-cost, with a limit on each frame's delay.",
    _hop_restricted,
    SlotOptions,
    kind=_kind(delays.SLOT_FRAMES, "paths"),
)
