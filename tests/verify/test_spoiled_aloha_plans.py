from dataclasses import replace

import numpy as np
import pytest

import wsnplan
from tests.aloha_networks import RADIO, fire, fork
from wsnplan import Event
from wsnplan.model import energy
from wsnplan.verify import verify


def aloha(site, **options):
    return wsnplan.plan(site, "aloha", **options)


def figures(plan, **changes):
    return replace(plan, figures={**plan.figures, **changes})


def first_path(plan, **changes):
    return replace(plan, paths=(replace(plan.paths[0], **changes), *plan.paths[1:]))


def predictions(plan, **changes):
    return replace(plan, predictions=replace(plan.predictions, **changes))


def radio(plan, **changes):
    return replace(plan, site=replace(plan.site, radio=replace(RADIO, **changes)))


def refused(plan, message):
    with pytest.raises(wsnplan.VerificationError, match=message):
        verify(plan)


def shifted_prices(plan):
    a, b = plan.site.nodes.energy_j[1:3]
    return predictions(plan, price_s_per_j=np.array([0, 50 / a, 50 / b, 0]) * [0, 0.2, 1.8, 0])


SPOILERS = [
    ("first battery empties", lambda p: replace(p, lifetime_s=p.lifetime_s * 0.99)),
    ("draws", lambda p: predictions(p, power_w=p.predictions.power_w * 0.999)),
    ("draws", lambda p: radio(p, listen_w=511)),
    ("over half", lambda p: radio(p, bitrate_bps=190)),
    ("peak throughput", lambda p: figures(p, peak_throughput=0.05)),
    ("outlives its bound", lambda p: replace(p, bound_s=99)),
    ("called optimal", lambda p: replace(p, bound_s=101)),
    ("does not prove the bound", lambda p: figures(p, cut=(0, 1, 0, 0))),
    ("does not prove the bound", lambda p: figures(p, cut=(0, 0, 0, 0))),
    ("not 0 or more", lambda p: figures(p, cut=(0, 1, 1, -1))),
    ("a weight for each node", lambda p: figures(p, cut=(1, 1))),
    ("value the batteries", lambda p: predictions(p, price_s_per_j=np.zeros(4))),
    ("cannot have the price", lambda p: predictions(p, price_s_per_j=np.ones(4))),
    ("does not follow from the cut", shifted_prices),
    ("but 50 is reported", lambda p: replace(p, paths=p.paths[1:])),
    ("is no event", lambda p: first_path(p, event="flood")),
    ("has no traffic", lambda p: first_path(p, rate_bps=-1)),
    ("start at one of its sensors", lambda p: first_path(p, nodes=("C", "B", "S"))),
    ("to send but sends", lambda p: first_path(p, nodes=("A", "S"))),
    ("leaves the routes", lambda p: first_path(p, nodes=("B", "A", "S"))),
    ("end at a sink", lambda p: first_path(p, nodes=("B",))),
    ("wrong delay", lambda p: first_path(p, delay_s=1.0)),
    ("longer lifetime", lambda p: figures(p, history_s=(101,))),
    ("bound that the plan outlives", lambda p: figures(p, bound_history_s=(99,))),
]


@pytest.mark.parametrize(("message", "spoil"), SPOILERS, ids=[each[0] for each in SPOILERS])
def test_a_spoiled_plan_is_refused(message, spoil):
    refused(spoil(aloha(fire())), message)


def test_a_poor_routing_cannot_pass_for_optimal():
    plan = aloha(fork(), method="shortest-path")
    refused(replace(plan, status="optimal"), "called optimal")
    refused(replace(plan, status="optimal", bound_s=plan.lifetime_s), "does not prove the bound")


def test_paths_and_routes_must_keep_within_their_links():
    plan = aloha(fork(0, (Event("fire", 150, ("C",)),)))
    refused(first_path(plan, nodes=plan.paths[1].nodes), "overfill")
    refused(replace(aloha(fork()), site=fork(b={"bandwidth_bps": 99})), "over its bandwidth")


def test_a_false_claim_of_infeasibility_is_refused():
    plan = aloha(fire(1250))
    refused(replace(plan, site=fire(1000)), "must carry 1000 and can carry 1000")
    refused(figures(plan, cut=(0, 1, 0, 0)), "must carry 0")
    refused(figures(plan, fitting_share=0.9), "lets 0.8 of the traffic through")
    refused(replace(plan, figures={}), "no proof")
    refused(radio(aloha(fire(800), method="shortest-path"), bitrate_bps=1600), "is overloaded")


def test_a_term_that_the_planners_model_fails_to_leave_out_is_noticed(monkeypatch):
    site = wsnplan.read("vineyard")
    site = replace(site, radio=replace(site.radio, tx_j_per_packet=1e-4))
    wsnplan.plan(site, "aloha")
    monkeypatch.delitem(energy._BEYOND_PAYLOAD, "the cost of a packet beside its payload")
    with pytest.raises(wsnplan.VerificationError):
        wsnplan.plan(site, "aloha")
