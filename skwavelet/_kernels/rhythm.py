"""The best path through candidate beats."""

import numpy as np

from .jit import kernel


@kernel
def best_path(
    times: np.ndarray,
    scores: np.ndarray,
    rhythm: np.ndarray,
    duration: float,
    shortest: float,
    longest: float,
    pause_cost: float,
) -> np.ndarray:
    """Mark the candidates whose scores, and those of the intervals between them, sum highest.

    A row of `rhythm` holds the period near a candidate, the spread of its logarithm, and the odds
    for an interval on it and off it. One beyond `longest`, also to an end, costs `pause_cost`.
    """
    totals = np.empty(len(times))
    previous = np.full(len(times), -1)
    distant, distant_total, recent = -1, 0.0, 0
    last, best = -1, -pause_cost if duration > longest else 0.0
    for beat in range(len(times)):
        while times[beat] - times[recent] > longest:
            if totals[recent] > distant_total:
                distant, distant_total = recent, totals[recent]
            recent += 1
        total = distant_total - (pause_cost if times[beat] > longest else 0.0)
        previous[beat] = distant
        period, spread, on, off = rhythm[beat]
        for earlier in range(recent, beat):
            interval = times[beat] - times[earlier]
            if interval >= shortest:
                deviation = np.log(interval / period) / spread
                through = totals[earlier] + np.log(off + on * np.exp(-0.5 * deviation**2))
                if through > total:
                    total, previous[beat] = through, earlier
        totals[beat] = total + scores[beat]
        ending = totals[beat] - (pause_cost if duration - times[beat] > longest else 0.0)
        if ending > best:
            last, best = beat, ending

    chosen = np.zeros(len(times), np.bool_)
    while last >= 0:
        chosen[last] = True
        last = previous[last]
    return chosen
