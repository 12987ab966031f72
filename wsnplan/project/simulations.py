"""Simulations of a network at work. None stores anything."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal, cast

from wsnplan.io.sources import Amount, Source, StrPath, given
from wsnplan.model.plan import Plan
from wsnplan.project import resolving
from wsnplan.project.base import Part

if TYPE_CHECKING:
    from wsnplan.analysis.simulate.battery_result import Drained
    from wsnplan.analysis.simulate.packets_result import Deliveries
    from wsnplan.analysis.simulate.slots import SlotRun


class Simulations(Part):
    def simulate_battery(
        self,
        source: Source | Plan,
        *,
        traffic: Literal["on-off", "daily", "constant", "trace"] | None = None,
        burst_s: Amount | None = None,
        duty: Amount | None = None,
        swing: Amount | None = None,
        replan_every_s: Amount | None = None,
        seed: int | None = None,
        trace: StrPath | None = None,
        max_gap_s: Amount | None = None,
        counts: Literal["each", "total"] | None = None,
        time_zone: str | None = None,
        time_format: str | None = None,
        battery_j: Amount | None = None,
        column: Mapping[str, str] | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> Drained:
        """Drains the batteries under traffic that varies, until the first is empty.

        Parameters
        ----------
        source : str, path, Deployment or Plan
            A stored version, a bundled data set, a file, a deployment, or a plan or its id.
            A source runs under its plan in force, or else under a new one.
        traffic : {"on-off", "daily", "constant", "trace"}, optional
            By default on-off.
        burst_s, duty : float or str, optional
            For on-off: the length of a burst, and the part of the time that a node is on.
        swing : float or str, optional
            For daily: how far noon is above the mean.
        replan_every_s : float or str, optional
            How often to plan again.
        seed : int, optional
        trace : str or path, optional
            Recorded traffic.
        max_gap_s, counts, time_zone, time_format, battery_j, column, decimal, encoding : optional
            How to read the trace, as for `observe`.

        Returns
        -------
        Drained

        Raises
        ------
        InputError
            If the plan is infeasible, or its power does not follow from the rates.
        """
        options = given(Simulations.simulate_battery, locals())
        from wsnplan import planning
        from wsnplan.analysis.simulate.battery import simulate

        if (plan := resolving.plan_by_id(self._store, source)) is not None:
            return simulate(plan, plan.site, **options)
        site = resolving.deployment(self._store, cast(Source, source))
        plan = resolving.newest_plan(self._store, site, "in force") or planning.plan(site)
        if plan.selection:
            site = resolving.part_like(self._store, plan, site, save=False)[0]
        return simulate(plan, site, **options)

    def simulate_packets(
        self,
        network: Source,
        /,
        *,
        source: str | None = None,
        max_delay_s: Amount | Iterable[Amount] | None = None,
        reliability: Amount | None = None,
        strict: bool | None = None,
        alpha: Amount | None = None,
        beta: Amount | None = None,
        omega: Amount | None = None,
        trials: int | str | None = None,
        seed: int | str | None = None,
        figure: StrPath | None = None,
    ) -> Deliveries:
        """Sends the same seeded packets under MCMP and its rivals.

        Parameters
        ----------
        network : str, path or Deployment
            A stored version, a bundled data set, a file, or a deployment itself.
        source : str
            The node that sends.
        max_delay_s : float, str or sequence
            The deadline, several, or a range such as ``"120ms..260ms"``.
        reliability, strict, alpha, beta, omega, trials, seed : optional
            As for the `mcmp` planner.
        figure : str or path, optional
            A .png, .svg or .pdf file to draw on-time delivery in.

        Returns
        -------
        Deliveries

        Raises
        ------
        InputError
            If the node has no way to a sink, or a value is out of range.
        """
        options = given(Simulations.simulate_packets, locals(), "figure")
        from wsnplan.analysis.simulate.packets import simulate

        return simulate(resolving.deployment(self._store, network), figure, **options)

    def simulate_slots(
        self,
        source: Source | Plan,
        *,
        duration_s: Amount | None = None,
        seed: int | str | None = None,
    ) -> SlotRun:
        """Runs a TSCH schedule slot by slot, with queues, retries, lost ACKs and beacons.

        Parameters
        ----------
        source : str, path, Deployment or Plan
            A `tsch` plan or its id, or a deployment whose adopted or newest plan is one.
        duration_s : float or str, optional
            How long the sources report; by default a day.
        seed : int, optional
            The same seed gives the same phases and losses.

        Returns
        -------
        SlotRun
            Delivery, delay and each node's current, beside the plan's predictions.

        Raises
        ------
        InputError
            If the plan has no schedule, or the duration is out of range.
        """
        options = given(Simulations.simulate_slots, locals())
        from wsnplan.analysis.simulate.slots import simulate

        plan = resolving.plan_by_id(self._store, source) or resolving.newest_plan(
            self._store, resolving.deployment(self._store, cast(Source, source))
        )
        return simulate(plan, **options)
