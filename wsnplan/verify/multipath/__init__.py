"""The promises of an mcmp plan: its forwarding sets or its paths, and its simulated figures."""

import math
from collections import Counter
from dataclasses import replace

from wsnplan.model.plan import Plan
from wsnplan.verify.energy import as_in_the_papers
from wsnplan.verify.multipath.hops import check_forwarding
from wsnplan.verify.multipath.odds import Policy, check_odds
from wsnplan.verify.multipath.paths import check_disjoint_paths
from wsnplan.verify.multipath.request import Request
from wsnplan.verify.routing import check_unreachable
from wsnplan.verify.terms import close, require


def check_multipath(plan: Plan, policy: Policy) -> None:
    """`policy` is the plan's rule at each hop, which the check drives with packets of its own."""
    plan = replace(plan, site=as_in_the_papers(plan.site))  # a copy is sent once, with no ACK
    request = Request(plan)
    check_unreachable(plan)
    if request.source not in request.hops:
        require(plan.status == "infeasible", "its source has no way to a sink")
        return
    flows = plan.flows
    require(len(set(request.routes)) == len(request.routes), "a route is listed twice")
    fan = Counter(sender for sender, _ in request.routes)
    require(
        close(flows.share * [fan[sender] for sender, _ in request.routes], 1.0).all()
        and close(flows.rate_bps, plan.site.nodes.rate_bps[request.source]).all(),
        "the routes do not each carry one copy of the source's data",
    )
    for path, way in zip(plan.paths, request.ways, strict=True):
        links = request.along(way)
        require(
            close(path.delay_s, math.fsum(link.delay_s for link in links)).all()
            and close(path.reliability or 0, math.prod(link.reliability for link in links)).all(),
            f"the delay or the reliability of {request.name(way)} is not that of its links",
        )
    per_hop = plan.options["method"] == "per-hop"
    (check_forwarding if per_hop else check_disjoint_paths)(request)
    if plan.status != "infeasible":
        check_odds(request, policy if per_hop else None)
