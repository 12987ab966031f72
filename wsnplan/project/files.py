"""Deployments in and out of the store."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast

from wsnplan.io import sources
from wsnplan.io.sources import Amount, Source, StrPath, given
from wsnplan.model.deployment import Deployment
from wsnplan.model.plan import Plan
from wsnplan.model.words import listed
from wsnplan.project import resolving
from wsnplan.project.base import Part
from wsnplan.report.deployments import Stored, Written

if TYPE_CHECKING:
    from wsnplan.report.hardware import Radios


class Files(Part):
    def load(self, source: Source) -> Deployment:
        """The deployment that a source names. Nothing is stored.

        Parameters
        ----------
        source : str, path or Deployment
            A stored version, a bundled data set, a file, or a deployment itself.

        Returns
        -------
        Deployment
            Only a stored one has a `version`.

        Raises
        ------
        InputError
            If there is no such source, or it cannot be read.
        """
        return resolving.deployment(self._store, source)

    def import_(
        self,
        file: Source,
        *,
        message: str | None = None,
        save: bool = True,
        dry_run: bool = False,
        name: str | None = None,
        links: StrPath | None = None,
        sink: str | Sequence[str] | None = None,
        radio: str | None = None,
        mac: str | None = None,
        battery: str | None = None,
        every: Amount | None = None,
        payload: Amount | None = None,
        battery_j: Amount | None = None,
        rate_bps: Amount | None = None,
        duty_cycle: Amount | None = None,
        range_m: Amount | None = None,
        path_loss: Amount | None = None,
        shadowing_db: Amount | None = None,
        symmetric: bool | None = None,
        column: Mapping[str, str] | None = None,
        unit: Mapping[str, str] | None = None,
        coordinates: Literal["degrees", "metres"] | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        perfect_lqi: Amount | None = None,
        sensitivity_dbm: Amount | None = None,
        snr_floor_db: Amount | None = None,
        battery_routers: bool | None = None,
    ) -> Stored:
        """Stores a file, or a `Deployment`, as a new version.

        Parameters
        ----------
        file : str, path or Deployment
            A file of any format that `wsnplan.read` takes, or a bundled data set.
        message : str, optional
            Why, for the history.
        save, dry_run : bool
            With ``save=False``, or ``dry_run=True``, nothing is stored.
        name, links, sink, radio, mac, battery, every, payload, battery_j, rate_bps : optional
            As for `wsnplan.read`. Only `name` goes with a `Deployment`.
        duty_cycle, range_m, path_loss, shadowing_db, symmetric, column, unit : optional
            As for `wsnplan.read`.
        coordinates, decimal, encoding, perfect_lqi, sensitivity_dbm, snr_floor_db : optional
            As for `wsnplan.read`.
        battery_routers : optional
            As for `wsnplan.read`.

        Returns
        -------
        Stored
            The version, and what was read, assumed, merged and skipped.

        Raises
        ------
        InputError
            If the file cannot be read, or is unclear. Nothing is stored.

        Examples
        --------
        >>> import wsnplan
        >>> wsnplan.open().import_("vineyard", name="mine").site
        <Deployment mine@1: 58 nodes, 404 links>
        """
        options = given(Files.import_, locals(), "message", "save", "dry_run")
        from wsnplan.io.draft import Imported

        if isinstance(file, Deployment):
            found, origin = Imported(sources.renamed(file, **options)), "Stored from Python"
        else:
            found, origin = sources.read_with_report(file, **options), f"Imported {Path(file).name}"
        report: dict[str, Any] = {**vars(found), "show_assumptions": True}
        site, place = report.pop("site"), self._store.place
        if dry_run or not save:
            head = self._store.find(site.name)
            return Stored(site, head != site, place, before=head, dry_run=True, **report)
        commit = self._store.commit(site, message or origin)
        return Stored(commit.site, commit.changed, place, before=commit.before, **report)

    def generate(
        self,
        shape: str,
        *,
        out: StrPath | None = None,
        name: str | None = None,
        nodes: int | None = None,
        sinks: int | None = None,
        seed: int | None = None,
        spacing_m: float | None = None,
        range_m: float | None = None,
        lossy: bool | None = None,
        power_control: bool | None = None,
        radio: str | None = None,
        mac: str | None = None,
        battery: str | None = None,
        every: Amount | None = None,
        payload: Amount | None = None,
        battery_j: float | None = None,
        battery_spread: float | None = None,
        rate_bps: float | None = None,
    ) -> Stored | Written:
        """Stores a seeded network, or writes it to a file instead.

        Parameters
        ----------
        shape : {"field", "grid", "ring"}
        out : str or path, optional
            The file to write. Nothing is then stored.
        name : str, optional
            By default the shape and the size, as in ``grid-49``.
        nodes, sinks, seed : int, optional
            By default 49 nodes, of which one is a sink, and the seed 0.
        spacing_m, range_m : float, optional
            The distance between neighbours, by default 25 m, and the radio's reach.
        lossy : bool, optional
            Whether links get worse with distance, and differ in each direction.
        power_control : bool, optional
            Whether to take Hou and Shi's radio, with every pair a link.
        radio, mac, battery, every, payload, battery_j, rate_bps : optional
            As for `wsnplan.read`.
        battery_spread : float, optional
            Each battery is drawn evenly within this part of the usual.

        Returns
        -------
        Stored or Written

        Raises
        ------
        InputError
            If a value is out of range.
        """
        options = given(Files.generate, locals(), "out")
        from wsnplan.model.generate import generate

        site = generate(shape, **options)
        if out is not None:
            return self.export(site, out)
        return self.import_(site, message=f"Generated a {shape}")

    def export(
        self,
        source: Source | Plan,
        out: StrPath,
        *,
        table: str | None = None,
        format: str | None = None,
    ) -> Written:
        """Writes a deployment, with its plan where the format holds one.

        Parameters
        ----------
        source : str, path, Deployment or Plan
            A stored version, a bundled data set, a file, a deployment, or a plan or its id.
            A source's plan is the adopted one, or else its newest.
        out : str or path
            Its ending names the format.
        table : {"nodes", "links", "routes", "cells"}, optional
            The one table for a .csv, .tsv or .xlsx file.
        format : {"contiki-ng", "tsch-sim"}, optional
            Writes a `tsch` plan as a folder to build or to run.

        Returns
        -------
        Written
            The file, and what it holds.

        Raises
        ------
        InputError
            If no format has that ending, or routes are asked for and none are feasible.
        """
        from wsnplan import planning
        from wsnplan.io import writing

        folder = None if format is None else writing.folder_format(format, table)
        table = None if folder else writing.table_for(out, table)
        plan = resolving.plan_by_id(self._store, source)
        site = plan.site if plan else self.load(cast(Source, source))
        if folder or table == "cells":  # a schedule is worth loading even if telemetry came since
            plan = plan or resolving.newest_plan(self._store, site)
            added = sorted({*site.nodes.id} - {*plan.site.nodes.id}) if plan else []
            added = added if plan and plan.version != site.version else []
            site = plan.site if plan else site
            if folder:
                remark = writing.write_folder(plan, out, folder)
                if added:
                    remark += f" It has no cells for {listed(added)}; `wsnplan replan` adds them."
                return Written(site, Path(out), remark)
        elif plan is None and table == "routes":
            plan = resolving.current_plan(self._store, site) or planning.plan(site)
            site = plan.site if plan.version != site.version else site
        elif plan is None and writing.holds_plan(out) and table != "links":
            plan = resolving.current_plan(self._store, site)
        return Written(site, Path(out), writing.write(site, out, table, plan))

    def radios(self) -> Radios:
        """The radios, MACs and batteries that can be named.

        Returns
        -------
        Radios
        """
        from wsnplan.report.hardware import catalogue

        return catalogue()
