"""The compiled loop that turns uniform numbers into one region's delta and trapezoid."""

import numpy as np

from srb._core.compiled import compiler
from srb._models.transition.lanes import inlined

compiled = compiler(arithmetic_only=True)


@inlined
def _rung_below(ladder: np.ndarray, low: int, high: int, target: float) -> int:
    """Return the last place from ``low`` and before ``high`` that is not above the target."""
    span = high - low
    while span > 1:
        half = span // 2
        low += half * (ladder[np.uint64(low + half)] <= target)  # no branch to guess wrongly
        span -= half
    return low


@compiled
def pick_transitions(
    cell_ladders: np.ndarray,
    null: np.ndarray,
    terms: np.ndarray,
    bounds: np.ndarray,
    omega_cell: np.ndarray,
    start_cell: np.ndarray,
    chance: np.ndarray,
    uniform: np.ndarray,
    place: np.ndarray,
    node_ladder: np.ndarray,
    delta: np.ndarray,
    node: np.ndarray,
    share: np.ndarray,
) -> None:
    """Draw delta, then the start year's cell, then a node within it, into each draw's ``place``.

    A ladder is a running sum of weights from zero. Those of the cells go by omega and by the
    start year's prior; ``node_ladder`` is scratch, refilled whenever omega changes. The first row
    of ``uniform`` picks delta and the cell, and the second the node. Where the node has height
    zero, ``share`` is the start year's quantile under its prior.
    """
    late, summed = cell_ladders.shape[2] - 2, -1
    for i in range(len(place)):
        k, at = omega_cell[i], place[i]
        if k != summed:
            node_ladder[0] = total = 0.0
            for j in range(terms.shape[1]):
                node_ladder[j + 1] = total = total + terms[k, j]
            summed = k
        ladder = cell_ladders[k, start_cell[i]]
        present, absent = chance[i] * ladder[-1], (1 - chance[i]) * null[k]
        # What delta leaves of the number places the start year, so its strata serve both.
        target, cell = uniform[0, i] * (present + absent), 0
        delta[at] = target < present
        if delta[at]:
            target /= chance[i]
            cell = _rung_below(ladder, 0, late + 1, target)
            share[at] = target / null[k]
            if cell == late:
                cell, share[at] = 0, 1 - (ladder[-1] - target) / null[k]
        else:
            share[at] = (target - present) / absent
        low, high = bounds[cell], bounds[cell + 1]
        target = node_ladder[low] + uniform[1, i] * (node_ladder[high] - node_ladder[low])
        node[at] = _rung_below(node_ladder, low, high, target)
