"""Each way of spoiling a TSCH schedule, and the promise that the checker says it breaks."""

from dataclasses import replace

import pytest

from tests.schedules import lossy_schedule
from wsnplan.verify.terms import BrokenPromise
from wsnplan.verify.tsch import check_tsch


def with_figure(name, change):
    return lambda plan: replace(plan, figures={**plan.figures, name: change(plan.figures[name])})


def without(kind):
    def spoil(plan):
        sender = next(cell.source for cell in plan.cells if cell.kind == kind)
        cells = (cell for cell in plan.cells if (cell.kind, cell.source) != (kind, sender))
        return replace(plan, cells=tuple(cells))

    return spoil


def two_cells_in_a_slot(plan):
    cell = plan.cells[0]
    other = replace(cell, channel_offset=(cell.channel_offset + 1) % 4)
    return replace(plan, cells=(*plan.cells, other))


def neighbours_in_a_cell(plan):
    """Moves a sender into the cell of a receiver that hears it, and that has nothing else on."""
    ids, links = plan.site.nodes.id, plan.site.links
    hears = set(zip(ids[links.source], ids[links.target], strict=True))
    data = [cell for cell in plan.cells if cell.kind == "data"]
    alone = [cell for cell in data if sum(other.slot == cell.slot for other in plan.cells) == 1]
    victim, moved = next(
        (a, b)
        for a in alone
        for b in data
        if (b.source, a.target) in hears and len({a.source, a.target, b.source, b.target}) == 4
    )
    extra = replace(moved, slot=victim.slot, channel_offset=victim.channel_offset)
    return replace(plan, cells=(*plan.cells, extra))


def with_first_cell(**changes):
    def spoil(plan):
        k = next(k for k, cell in enumerate(plan.cells) if cell.kind == "data")
        cells = *plan.cells[:k], replace(plan.cells[k], **changes), *plan.cells[k + 1 :]
        return replace(plan, cells=cells)

    return spoil


def cheaper(plan):
    less = replace(plan.predictions, power_w=0.99 * plan.predictions.power_w)
    return replace(plan, predictions=less)


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (two_cells_in_a_slot, "two cells in slot"),
        (neighbours_in_a_cell, "disturbs"),
        (with_first_cell(slot=10**6), "outside the slotframe"),
        (with_first_cell(channel_offset=4), "outside the slotframe"),
        (with_first_cell(target="nobody"), "no link of the tree"),
        (without("data"), "cells a second for"),
        (without("beacon"), "no beacon"),
        (cheaper, "draw|power"),
        (with_figure("delivery", lambda share: share - 1e-4), "it delivers"),
        (with_figure("delay_p99_s", lambda seconds: seconds / 3), "in a second run"),
        (with_figure("delay_mean_s", lambda seconds: seconds * 3), "mean delay"),
        (with_figure("queue_packets", lambda _: 1), "overflow"),
        (with_figure("slot_s", lambda seconds: seconds / 5), "a slot must last"),
        (with_figure("desync_s", lambda _: 3600.0), "too long to sync"),
        (lambda plan: replace(plan, bound_s=plan.lifetime_s), "prove a bound"),
        (lambda plan: replace(plan, status="optimal"), "called optimal"),
    ],
)
def test_a_spoiled_schedule_is_rejected(spoil, complaint):
    check_tsch(lossy_schedule())
    with pytest.raises(BrokenPromise, match=complaint):
        check_tsch(spoil(lossy_schedule()))
