"""Questions that take many plans: failures, advice, comparisons, sweeps and the papers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from wsnplan.io.sources import Amount, Source, StrPath, given
from wsnplan.model.plan import Plan
from wsnplan.project import resolving
from wsnplan.project.base import Part

if TYPE_CHECKING:
    from wsnplan.analysis.advice.result import Advice
    from wsnplan.analysis.compare.result import Comparison
    from wsnplan.analysis.failures.result import Failures
    from wsnplan.analysis.sweep.result import Swept
    from wsnplan.papers.result import Reproduced


class Studies(Part):
    def failures(
        self,
        source: Source,
        /,
        *,
        links: bool = False,
        top: int | str | None = None,
        max_hops: int | str | None = None,
        figure: StrPath | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Failures:
        """The best lifetime without each node, and who is then cut off. Nothing is stored.

        Parameters
        ----------
        source : str, path or Deployment
            A stored version, a bundled data set, a file, or a deployment itself.
        links : bool
            Whether to try the loss of each link as well.
        top : int, optional
            The rows to print; by default 10. The result has them all.
        max_hops : int, optional
            The most hops that any packet may take.
        figure : str or path, optional
            A .png, .svg or .pdf file to draw the result in.
        jobs : int, optional
            Local processes; by default one a core, if the work repays starting them.
        scheduler : str, optional
            The address of a Dask cluster to run on.

        Returns
        -------
        Failures

        Raises
        ------
        InputError
            If there is no such source, or a value is out of range.
        """
        options = given(Studies.failures, locals())
        from wsnplan.analysis.failures import failures

        return failures(resolving.deployment(self._store, source), **options)

    def advise(
        self,
        source: Source,
        /,
        *,
        batteries: int | str | None = None,
        relays: int | str | None = None,
        sinks: int | str | None = None,
        target: Amount | None = None,
        battery_j: Amount | None = None,
        at: Any = None,
        places: StrPath | None = None,
        column: Mapping[str, str] | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        candidates: int | str | None = None,
        range_m: Amount | None = None,
        max_hops: int | str | None = None,
        save: bool = False,
        fork: str | None = None,
        message: str | None = None,
        figure: StrPath | None = None,
    ) -> Advice:
        """Where more batteries, relays or sinks buy most lifetime, or what a target costs.

        Parameters
        ----------
        source : str, path or Deployment
            A stored version, a bundled data set, a file, or a deployment itself.
        batteries, relays, sinks : int, optional
            How many to place. Ask for one kind; the default is one battery.
        target : float or str, optional
            A lifetime, for which to find the least added energy.
        battery_j : float or str, optional
            A new battery; by default the network's median.
        at : sequence, optional
            The candidates: ids of nodes, or points in metres.
        places, column, decimal, encoding : optional
            A table of candidates, and how to read it.
        candidates : int, optional
            The places to generate otherwise; by default 100.
        range_m : float or str, optional
            A new node's reach; by default as the links show.
        max_hops : int, optional
            The most hops that any packet may take, before and after.
        save, fork, message : optional
            Store the advised network as the next version, or as a new deployment, and why.
        figure : str or path, optional
            A .png, .svg or .pdf file to draw the map in.

        Returns
        -------
        Advice
            Every gain in it is confirmed by a plan.

        Raises
        ------
        InputError
            If several questions are asked, or a value is out of range.
        """
        options = given(Studies.advise, locals())
        from wsnplan.analysis.advice import advise_and_keep

        return advise_and_keep(self._store, resolving.deployment(self._store, source), **options)

    def compare(
        self,
        source: Source | Plan,
        /,
        *,
        planner: str | Iterable[str] = (),
        curve: bool | None = None,
        trials: int | str | None = None,
        seed: int | str | None = None,
        figure: StrPath | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Comparison:
        """Planners side by side, and what a limit on hops or delay costs. Nothing is stored.

        Parameters
        ----------
        source : str, path, Deployment or Plan
            A stored version, a bundled data set, a file, a deployment, or a plan or its id.
            A plan joins the table.
        planner : sequence of str, optional
            Such as ``etx`` or ``lifetime,max_hops=6``.
        curve : bool, optional
            Whether to find the best lifetime at each limit; by default up to 2,000 nodes.
        trials, seed : int, optional
            Of the Monte Carlo; by default 1,000 trials and the seed 0.
        figure : str or path, optional
            A .png, .svg or .pdf file to draw the result in.
        jobs : int, optional
            Local processes; by default one a core, if the work repays starting them.
        scheduler : str, optional
            The address of a Dask cluster to run on.

        Returns
        -------
        Comparison

        Raises
        ------
        InputError
            If a planner is unknown, or plans no lifetime.
        """
        options = given(Studies.compare, locals())
        from wsnplan.analysis.compare import compare

        plan = resolving.plan_by_id(self._store, source)
        site = plan.site if plan else resolving.deployment(self._store, cast(Source, source))
        return compare(site, plan, **options)

    def sweep(
        self,
        /,
        *networks: Source,
        out: StrPath | None = "sweep.csv",
        fresh: bool = False,
        figure: StrPath | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        **options: Any,
    ) -> Swept:
        """Plans every combination of networks, planners and options. Nothing is stored.

        Parameters
        ----------
        *networks : str, path or Deployment
            Shapes, as for `generate`, or sources.
        out : str or path, optional
            The table to write. With None nothing is written, and so nothing can be resumed.
        fresh : bool
            Whether to plan again the cases that an earlier run finished.
        figure : str or path, optional
            A .png, .svg or .pdf file to draw the result in.
        jobs : int, optional
            Local processes; by default one a core, if the work repays starting them.
        scheduler : str, optional
            The address of a Dask cluster to run on.
        **options
            `planner`, and the keywords of `generate` and of the planners. Each is a list, or text
            such as ``"4..8,none"``.

        Returns
        -------
        Swept

        Raises
        ------
        InputError
            If an option suits no network or planner, or no case can be planned.
        """
        from wsnplan.analysis.sweep import sweep

        options |= {"figure": figure, "jobs": jobs, "scheduler": scheduler}
        load = partial(resolving.deployment, self._store)
        return sweep(networks, load, out=out, fresh=fresh, **options)

    def reproduce(
        self,
        *papers: str,
        quick: bool = False,
        figure: StrPath | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Reproduced:
        """Runs the papers' experiments, and judges their claims.

        Parameters
        ----------
        *papers : {"variable-rates", "delay", "aloha", "dear", "mcmp"}
            By default all five.
        quick : bool
            Fewer seeds and sizes: seconds instead of minutes.
        figure : str or path, optional
            A .png, .svg or .pdf file to draw the result in.
        jobs : int, optional
            Local processes; by default one a core, if the work repays starting them.
        scheduler : str, optional
            The address of a Dask cluster to run on.

        Returns
        -------
        Reproduced

        Raises
        ------
        InputError
            If there is no such paper.
        """
        from wsnplan.papers.reproduce import reproduce

        return reproduce(papers, quick=quick, figure=figure, jobs=jobs, scheduler=scheduler)
