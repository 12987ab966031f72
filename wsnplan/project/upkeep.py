"""Looking after a network in service: what needs attention, its real drain, and its batteries."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any, TypeVar, cast

from wsnplan.io.sources import Amount, Source, StrPath, given
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.plan import Plan
from wsnplan.project import resolving
from wsnplan.project.plans import Plans
from wsnplan.report.figure_files import figure_path, write_figure

if TYPE_CHECKING:
    from wsnplan.analysis.health.calibration import Calibration
    from wsnplan.analysis.health.result import Health
    from wsnplan.analysis.maintain.result import Maintenance

_Drawn = TypeVar("_Drawn", bound=Any)


class Upkeep(Plans):
    def health(self, name: Source, *, figure: StrPath | None = None) -> Health:
        """What needs attention, the most urgent first. Nothing is stored.

        Parameters
        ----------
        name : str or Deployment
            A deployment, or a version of one, that `observe` has read telemetry into.
        figure : str or path, optional
            A .png, .svg or .pdf file to draw the findings in, on the map.

        Returns
        -------
        Health
            Silent nodes, low and draining batteries, worsened links, a draw that the model lacks,
            and whether replanning would pay. A healthy network has no `findings`.

        Raises
        ------
        InputError
            If there is no such deployment, or it has no telemetry.
        """
        from wsnplan.analysis.health import require_telemetry

        site = resolving.deployment(self._store, name)
        require_telemetry(site)
        return _drawn(self._examine(site, self._in_force(site)), figure)

    def calibrate(
        self,
        name: Source,
        *,
        save: bool = False,
        message: str | None = None,
        figure: StrPath | None = None,
    ) -> Calibration:
        """Learns from the battery readings what each node draws beyond the model.

        Parameters
        ----------
        name : str or Deployment
            A deployment with a plan, that `observe` has read battery levels into.
        save : bool
            Whether to store a version with that draw added to each radio's `idle_w`. Nothing is
            stored if the model agrees with the readings, so this is safe to repeat.
        message : str, optional
            Why, for the history.
        figure : str or path, optional
            A .png, .svg or .pdf file to draw the measured currents in.

        Returns
        -------
        Calibration
            `extra_w`, with its 95% `interval_w`.

        Raises
        ------
        InputError
            If there is no such deployment, it has no plan, or too few batteries have been read.
        """
        from wsnplan.analysis.health import require_telemetry
        from wsnplan.analysis.health.calibration import calibrate
        from wsnplan.analysis.health.drain import with_extra_draw

        site = resolving.deployment(self._store, name)
        require_telemetry(site)
        plan = resolving.plan(self._store, site, "in force")
        found = _drawn(calibrate(site, plan, self._first(site)), figure)
        if not save or found.obstacle:
            return found

        def change(head: Deployment) -> Deployment:
            if head.version != site.version:
                raise InputError(
                    f"That draw is for {site.name}@{site.version}, and the newest version is "
                    f"{head.version}. Run `wsnplan calibrate {site.name} --save`."
                )
            return with_extra_draw(head, found.extra_w)

        said = message or f"Calibrated: {1e6 * found.extra_w:+.3g} µW at each node"
        return replace(found, stored=self._store.edit(site.name, change, said).site)

    def maintain(
        self,
        source: Source | Plan,
        *,
        years: Amount | None = None,
        margin: Amount | None = None,
        start: date | str | None = None,
        out: StrPath | None = None,
        figure: StrPath | None = None,
    ) -> Maintenance:
        """The fewest site visits that keep every battery alive. Nothing is stored.

        Parameters
        ----------
        source : str, path, Deployment or Plan
            A stored version, under its plan in force; or a plan or its id, on the newest version.
            A source with no plan gets one.
        years : float or str, optional
            How long the network must run; by default 5. Text may have a unit, as ``"90d"``.
        margin : float or str, optional
            What each battery must keep: a part of a fresh one, as 0.2 or ``"20%"``, or a time, as
            ``"30d"``. By default nothing.
        start : datetime.date or str, optional
            By default the time of the newest telemetry, or else today.
        out : str or path, optional
            A .csv, .tsv or .xlsx table to write, or an .ics calendar.
        figure : str or path, optional
            A .png, .svg or .pdf file to draw the timeline in.

        Returns
        -------
        Maintenance
            The `visits`, which waste the least charge among the fewest, and `least_visits`.

        Raises
        ------
        InputError
            If there is no such source, a value is out of range, or the plan no longer fits.
        VerificationError
            If the visits fail their replay.

        Examples
        --------
        >>> import wsnplan
        >>> visits = wsnplan.open().maintain("five-node", years=1, start="2026-01-01").visits
        >>> len(visits), visits[0]["date"]
        (4, '2026-03-27')
        """
        options = given(Upkeep.maintain, locals(), "out", "figure")
        from wsnplan import planning
        from wsnplan.analysis.maintain import maintain, request

        path = None if out is None else request.out_path(out)
        if (plan := resolving.plan_by_id(self._store, source)) is not None:
            site = self.extract_like(plan) if plan.stored_in else plan.site
        else:
            site = resolving.deployment(self._store, cast(Source, source))
            plan = self._in_force(site) or planning.plan(site)
            if plan.selection:
                reference = f"{site.name}@{site.version}"
                site, _ = resolving.part_like(self._store, plan, reference, save=False)
        found = _drawn(maintain(site, plan, self._first(site), **options), figure)
        return found if path is None else found.write(path)

    def _examine(self, site: Deployment, plan: Plan | None) -> Health:
        from wsnplan.analysis.health import examine

        if plan is None or not plan.is_for_lifetime:
            return examine(site, None, self._first(site))
        is_first = plan.version == 1 and not plan.selection
        first = plan.site if is_first else self._first(site)
        return examine(site, plan, first, lambda: self._again(plan, site))

    def _again(self, plan: Plan, site: Deployment) -> Plan:
        """As `repeat`, without loading and checking what is at hand already."""
        from wsnplan.planners import registry

        if plan.selection:
            return self.repeat(plan, site, save=False)
        options = registry.options_for(plan.planner, plan.options)
        return self._plan_part(site, plan.selection, plan.planner, options, save=False)

    def _in_force(self, site: Deployment) -> Plan | None:
        return resolving.newest_plan(self._store, site, "in force")

    def _first(self, site: Deployment) -> Deployment:
        """Version 1, which shows what its batteries and links were like when they were new."""
        return (site.stored_at and self._store.find(f"{site.name}@1")) or site


def _drawn(result: _Drawn, figure: StrPath | None) -> _Drawn:
    if figure is None:
        return result
    write_figure(path := figure_path(figure), result.plot)
    return replace(result, figure=path)
