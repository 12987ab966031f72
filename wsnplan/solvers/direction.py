"""The direction of one interior-point step.

It is Mehrotra's predictor and corrector, and then Gondzio's weighted centrality correctors. They
aim at a weighted centre, so that the many links that carry little do not hold back the few that
carry much.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsnplan.model.fields import Floats
from wsnplan.solvers.newton import Newton, dot

_MOST_CENTRING = 0.05  # each step aims to cut the gap to this part, or less
_CORRECTORS = 10
_AMBITIONS = (1, 0.4, 0.16)  # how much longer a step they try for; the next once one fails
_AMOUNTS = np.array([1, 0.75, 0.5, 0.25, 1.5, 2], np.float32)  # of a corrector, to try
_LONG_STEP = 0.8  # which needs no corrector
_LEAST_WEIGHT = 0.05  # of a column in the centre, where one that a row leans on wholly has 1
_ROUGH = 1e-3  # solves that miss a row by this much are refined, lest rounding stall the steps

# Changes as parts of what they change. They only steer a step, so single precision will do.
_Parts = NDArray[np.float32]


class _Move(NamedTuple):
    """A solution of Newton's equations, and what it does to x and to z."""

    solved: Floats
    x: _Parts
    z: _Parts


def direction(
    newton: Newton, limit: Floats, x: Floats, z: Floats, dual: Floats
) -> tuple[Floats, Floats, Floats]:
    """The changes of the values, the duals and the reduced costs, for a whole step."""
    weights = newton.leverages().astype(np.float32) ** 2 + _LEAST_WEIGHT
    weights /= weights.sum()
    products = (x * z / dot(x, z)).astype(np.float32) / weights  # all 1 at the centre
    shortfall, drift, per_z = limit - newton.matrix @ (x - newton.weights * dual), dual / z, -1 / z
    rough: bool | None = None  # the first solve tells

    def missed(wanted: Floats, fall: Floats) -> Floats:
        return np.asarray(wanted - newton.matrix @ (newton.weights * fall))

    def move(change: _Parts, *, feasible: bool = False) -> _Move:
        """Changes each product by this part of it, and perhaps removes the residuals too."""
        nonlocal rough
        solved = newton.solve(wanted := feasible * shortfall - newton.matrix @ (x * change))
        fall = newton.fall(solved)
        if rough is None:
            rough = np.abs(missed(wanted, fall)).max() > _ROUGH
        if rough:
            rest = newton.solve(missed(wanted, fall))
            solved, fall = solved + rest, fall + newton.fall(rest)
        rise = fall * per_z
        of_z = (rise + drift if feasible else rise).astype(np.float32)
        return _Move(solved, change - of_z, of_z)

    _, of_x, of_z = move(np.full(len(x), -1, np.float32), feasible=True)
    along_x, along_z = reach(of_x), reach(of_z)
    left = dot(weights, products * (1 + along_x * of_x) * (1 + along_z * of_z))
    curve = of_x * of_z * (along_x * along_z) ** 0.12  # trusted less, the less room it had
    change = min(left**2, _MOST_CENTRING) / products - 1 - curve
    for_z, of_x, of_z = move(change, feasible=True)
    for_x, along_x, along_z = for_z, reach(of_x), reach(of_z)
    failures = 0
    for _ in range(_CORRECTORS):
        if min(along_x, along_z) > _LONG_STEP or failures == len(_AMBITIONS):
            break
        # Bring back toward their mean the products that a longer step would leave far from it.
        try_x, try_z = (_longer(along, _AMBITIONS[failures]) for along in (along_x, along_z))
        ahead = products * (1 + try_x * of_x) * (1 + try_z * of_z)
        mean = dot(weights, ahead)
        back = np.maximum(np.clip(ahead, mean / 2, 30 * mean) - ahead, -30 * mean) / products
        more = move(back)
        (longer_x, mix_x), (longer_z, mix_z) = _best_mix(of_x, more.x), _best_mix(of_z, more.z)
        failures += max(longer_x - along_x, longer_z - along_z) < 0.01
        if longer_x > along_x:
            for_x, along_x = for_x + mix_x * more.solved, longer_x
            of_x, change = of_x + mix_x * more.x, change + mix_x * back
        if longer_z > along_z:
            for_z, of_z, along_z = for_z + mix_z * more.solved, of_z + mix_z * more.z, longer_z
    dx = x * change + newton.weights * (newton.fall(for_x) - dual)
    if rough:
        dx += newton.correction(x + dx, limit)
    return dx, for_z[:-1], dual - newton.fall(for_z)


def _longer(step: float, ambition: float) -> float:
    return step + ambition * min(step + 0.5, 1 - step)


def _best_mix(step: _Parts, corrector: _Parts) -> tuple[float, float]:
    """The longest reach of the step with some amount of the corrector, and that amount."""
    falling = np.flatnonzero(np.minimum(step, step + 2 * corrector) < -1)
    steps = step[falling] + _AMOUNTS[:, None] * corrector[falling]
    room = -1 / steps.min(axis=1, initial=-1)
    return float(room.max()), float(_AMOUNTS[room.argmax()])


def reach(step: _Parts | Floats) -> float:
    """How much of a step, given as parts of the values and up to all of it, keeps them above 0."""
    return -1 / min(float(step.min()), -1)
