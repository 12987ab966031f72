"""Making plans, adopting them, and showing them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from wsnplan import bundled
from wsnplan.io import sources
from wsnplan.io.sources import Amount, Source, StrPath
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.plan import Plan
from wsnplan.model.selection import Selection
from wsnplan.model.words import quoted, suggestion
from wsnplan.project import resolving
from wsnplan.project.base import Part
from wsnplan.report.deployments import Catalogue, Overview
from wsnplan.store.errors import EngineMissingError

if TYPE_CHECKING:
    from wsnplan.analysis.route.result import Route
    from wsnplan.project.plan_results import Adopted, Report

DEMO = "vineyard"


class Plans(Part):
    def plan(
        self,
        source: Source,
        /,
        planner: str = "lifetime",
        *,
        save: bool = True,
        min_reliability: Amount | None = None,
        region: str | Iterable[Amount] | None = None,
        near: str | None = None,
        hops: int | None = None,
        without: str | Iterable[str] | None = None,
        select: str | None = None,
        **options: Any,
    ) -> Plan:
        """Plans a source, checks the plan, and stores both.

        Parameters
        ----------
        source : str, path or Deployment
            A stored version, a bundled data set, a file, or a deployment itself.
        planner : str
            See `wsnplan.plan`.
        save : bool
            With False, nothing is stored. An infeasible plan never is.
        min_reliability : float or str, optional
            Use only the links that are at least this reliable.
        region : sequence of float, optional
            Plan only the nodes between two corners, as x, y, x, y.
        near, hops : optional
            Plan only the nodes within that many hops of this one.
        without : sequence of str, optional
            Nodes to leave out.
        select : str, optional
            Cypher that returns the nodes to plan.
        **options
            The planner's own, which `help(wsnplan.plan)` lists.

        Returns
        -------
        Plan

        Raises
        ------
        InputError
            If the source, the planner or an option is unknown. Nothing is stored.
        VerificationError
            If the plan fails its check.

        Examples
        --------
        >>> import wsnplan
        >>> plan = wsnplan.open().plan("vineyard", without="D1", max_hops=8)
        >>> plan.status, plan.details.worst_hops <= 8
        ('optimal', True)
        """
        from wsnplan import planning
        from wsnplan.planners import registry

        selection = Selection.of(min_reliability, region, near, hops, without, select)
        registry.configure(planner, options)  # a bad option must store nothing
        try:
            site, selection = resolving.subgraph(self._store, source, selection, save=save)
            return self._plan_part(site, selection, planner, options, save)
        except EngineMissingError as error:
            is_data_set = isinstance(source, str) and source in bundled.datasets()
            if selection or not (
                isinstance(source, Deployment) or is_data_set or sources.exists(source)
            ):
                raise
            site = (
                source if isinstance(source, Deployment) else sources.read_with_report(source).site
            )
            plan = planning.plan(site, planner, **options)
            return replace(plan, warnings=(*plan.warnings, f"Nothing was stored. {error}"))

    def repeat(self, plan: Plan | str, source: Source | None = None, *, save: bool = True) -> Plan:
        """Plans again with a plan's planner, options and selection.

        Parameters
        ----------
        plan : Plan or str
            A plan, its id, or a deployment for its plan.
        source : str, path or Deployment, optional
            What to plan; by default the newest version of the plan's deployment.
        save : bool
            With False, nothing is stored.

        Returns
        -------
        Plan

        Raises
        ------
        InputError
            If there is no such plan, or its planner is not installed.
        """
        from wsnplan.planners import registry

        plan = resolving.plan(self._store, plan)
        site, selection = resolving.part_like(self._store, plan, source or plan.deployment, save)
        options = registry.options_for(plan.planner, plan.options)
        return self._plan_part(site, selection, plan.planner, options, save)

    def extract_like(self, plan: Plan) -> Deployment:
        """The newest version of a plan's deployment, under the plan's selection.

        Parameters
        ----------
        plan : Plan

        Returns
        -------
        Deployment

        Raises
        ------
        InputError
            If the deployment is not stored.
        """
        return resolving.part_like(self._store, plan, plan.deployment, save=False)[0]

    def adopt(self, plan: Plan | str) -> Adopted:
        """Makes a plan the one in force, until another is adopted or `replan` replaces it.

        Parameters
        ----------
        plan : Plan or str
            A stored plan, its id, or a deployment for its newest plan.

        Returns
        -------
        Adopted

        Raises
        ------
        InputError
            If the plan is not stored, or is of one transfer or one source.
        """
        from wsnplan.project.plan_results import Adopted

        chosen = resolving.plan(self._store, plan, "newest")
        before = self._store.adopted(chosen.deployment) if chosen.stored_in else None
        self._store.adopt(chosen)
        return Adopted(chosen, before)

    def show(self, source: Source | None = None) -> Catalogue | Overview | Plan:
        """A plan, a deployment with its plan, or a list of all that is stored.

        Parameters
        ----------
        source : str, path or Deployment, optional
            A plan's id or a source. A source's plan is the adopted one, or else its newest.

        Returns
        -------
        Catalogue, Overview or Plan

        Raises
        ------
        InputError
            If there is no such source.
        """
        if source is None:
            return Catalogue(self._store.deployments(), list(bundled.datasets()), self._store.place)
        if (plan := resolving.plan_by_id(self._store, source)) is not None:
            return plan
        site = resolving.deployment(self._store, source)
        return Overview(site, resolving.newest_plan(self._store, site))

    def route(self, name: str, node: str) -> Route:
        """Follows one node's data to the sinks.

        Parameters
        ----------
        name : str
            A plan's id, or a deployment for its plan.
        node : str
            The node's id.

        Returns
        -------
        Route
            Its hops, and its busiest whole ways.

        Raises
        ------
        InputError
            If there is no such plan or node.
        """
        from wsnplan.analysis.route import follow
        from wsnplan.analysis.route.result import Route

        plan = resolving.plan(self._store, name)
        return Route(plan, str(node), *follow(plan, str(node)))

    def report(
        self,
        source: Source | Plan,
        out: StrPath | None = None,
        *,
        image: StrPath | None = None,
        bounds: str | float | Sequence[float] | None = None,
        tiles: str | None = None,
        credit: str | None = None,
    ) -> Report:
        """Writes a plan as one HTML file, or its figure alone.

        Parameters
        ----------
        source : str, path, Deployment or Plan
            A stored version, a bundled data set, a file, a deployment, or a plan or its id.
            A source with no adopted or fresh plan gets one, which is not stored.
        out : str or path, optional
            A .html, .png, .svg or .pdf file; by default the deployment's name with .html.
        image : str or path, optional
            A floor plan or a photograph to lie under the map.
        bounds : str, float or sequence of float, optional
            The image's left, bottom, right and top, in the site's metres or in degrees; or its
            width, if its lower left corner is at 0, 0. By default its world file places it.
        tiles : str, optional
            The address of map tiles to lie under the map, with ``{z}``, ``{x}`` and ``{y}``.
            Nothing is fetched without it.
        credit : str, optional
            Whom the image or the tiles are by.

        Returns
        -------
        Report

        Raises
        ------
        InputError
            If `out` has another ending or cannot be written, or the picture cannot be had or
            placed.
        """
        from wsnplan import planning
        from wsnplan.io.parsing.files import write_text
        from wsnplan.project.plan_results import Report, check_report_name
        from wsnplan.report import figure, html
        from wsnplan.report.figure_files import is_figure, write_figure
        from wsnplan.report.site_image import backdrop_for

        check_report_name(out)
        plan = resolving.plan_by_id(self._store, source)
        if plan is None:
            site = resolving.deployment(self._store, cast(Source, source))
            plan = resolving.current_plan(self._store, site) or planning.plan(site)
        stem = re.sub(r"[^\w.-]+", "-", plan.deployment).strip(".-") or "report"
        path = Path(f"{stem}.html" if out is None else out)
        if not plan.is_for_lifetime and (image, tiles) != (None, None):
            raise InputError(
                f"The report of a {plan.planner} plan has its own charts, and no map to lay over a "
                "picture. Leave --image and --tiles out, or use `%wsnplan explore` in a notebook."
            )
        backdrop = backdrop_for(plan.site, image, bounds, tiles, credit)
        if is_figure(path):
            write_figure(path, lambda ax: figure.draw(plan, ax, backdrop))
        else:
            write_text(path, html.render(plan, backdrop))
        return Report(plan, path)

    def demo(self, out: StrPath | None = None, *, name: str = DEMO) -> Report:
        """Plans a bundled data set, and writes its report.

        Parameters
        ----------
        out : str or path, optional
            As for `report`.
        name : str
            The data set, such as ``olive-grove``.

        Returns
        -------
        Report

        Raises
        ------
        InputError
            If there is no such data set.
        """
        from wsnplan.project.plan_results import check_report_name

        check_report_name(out)
        if name not in (known := bundled.datasets()):
            raise InputError(f"There is no data set {quoted(name)}. {suggestion(name, known)}")
        return replace(self.report(self.plan(name), out), with_summary=True)

    def _plan_part(
        self,
        site: Deployment,
        selection: Selection,
        planner: str,
        options: Mapping[str, Any],
        save: bool,
    ) -> Plan:
        from wsnplan import planning

        plan = replace(planning.plan(site, planner, **options), selection=selection)
        return self._store.save_plan(plan) if save and plan.status != "infeasible" else plan
