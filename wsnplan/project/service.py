"""A network in service: its telemetry, and the plan in force."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from wsnplan import bundled
from wsnplan.io.sources import Amount, StrPath, exists, given
from wsnplan.model.plan import Plan
from wsnplan.project import resolving
from wsnplan.project.upkeep import Upkeep

if TYPE_CHECKING:
    from wsnplan.analysis.guarantee.result import Guarantee, Replanned
    from wsnplan.analysis.observe.result import Observed


class Service(Upkeep):
    def observe(
        self,
        name: str,
        file: StrPath,
        *,
        save: bool = True,
        message: str | None = None,
        half_life_s: Amount | None = None,
        battery: str | None = None,
        max_gap_s: Amount | None = None,
        counts: Literal["each", "total", "rows"] | None = None,
        time_zone: str | None = None,
        time_format: str | None = None,
        battery_j: Amount | None = None,
        column: Mapping[str, str] | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        unit: Mapping[str, str] | None = None,
        perfect_lqi: Amount | None = None,
        sensitivity_dbm: Amount | None = None,
        snr_floor_db: Amount | None = None,
    ) -> Observed:
        """Stores a version with the rates, energies and links that a file of telemetry shows.

        Parameters
        ----------
        name : str
            A stored deployment.
        file : str or path
            The telemetry, or ``"-"`` for standard input. Rows read before change nothing.
            Where there is no such file, it may be a bundled one, as ``olive-grove-nodes.csv``.
        save : bool
            With False, nothing is stored.
        message : str, optional
            Why, for the history.
        half_life_s : float or str, optional
            Reports this old count half.
        battery, battery_j : optional
            A battery by name, or a full one's energy, for volts and percentages.
        max_gap_s : float or str, optional
            A longer silence is missing data; by default 1.5 intervals.
        counts : {"each", "total", "rows"}, optional
            A count is since the row before, or a running total; or each row is one packet.
        time_zone, time_format : str, optional
            For times that name no zone, and for dates that are unclear.
        column, unit, decimal, encoding, perfect_lqi, sensitivity_dbm, snr_floor_db : optional
            As for `wsnplan.read`.

        Returns
        -------
        Observed
            What was learnt, and as `health` what needs attention.

        Raises
        ------
        InputError
            If the file cannot be read, or is unclear. Nothing is stored.
        """
        options = given(Service.observe, locals())
        from wsnplan.analysis.observe import observe

        path = Path(file)
        if not exists(path) and str(file) in bundled.telemetry():
            path = bundled.telemetry()[str(file)]
        return observe(self._store, name, path, self._examine, **options)

    def guarantee(self, name: str | Plan) -> Guarantee:
        """How much a plan loses, and at most can lose, at the newest rates.

        Parameters
        ----------
        name : str or Plan
            A deployment, for its plan in force; or a plan or its id.

        Returns
        -------
        Guarantee

        Raises
        ------
        InputError
            If there is no such plan.
        """
        from wsnplan.analysis.guarantee import guarantee

        plan = resolving.plan(self._store, name, "in force")
        return guarantee(plan, self.extract_like(plan))

    def replan(
        self, name: str | Plan, *, if_loss: Amount | None = None, save: bool = True
    ) -> Replanned:
        """Plans the newest version as before. If the old plan was adopted, so is the new.

        Parameters
        ----------
        name : str or Plan
            A deployment, for its plan in force; or a plan or its id.
        if_loss : float or str, optional
            Keep the old routes unless they lose more than this part of the lifetime.
        save : bool
            With False, nothing is stored.

        Returns
        -------
        Replanned
            Both plans, and the next hops that change.

        Raises
        ------
        InputError
            If there is no such plan.
        """
        from wsnplan.analysis.guarantee.replan import replan

        plan = resolving.plan(self._store, name, "in force")
        is_adopted = bool(plan.stored_in) and self._store.adopted(plan.deployment) == plan.id
        store = partial(self._store.save_plan, adopt=is_adopted) if save else None
        return replan(plan, lambda: self.repeat(plan, save=False), store, if_loss)
