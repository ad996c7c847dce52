"""The figures that decide adequacy where wind and storage serve the load: ramps and lulls."""

import numpy as np

from wind_adequacy.core.jit import kernel

SHORT_SHARE = 0.15  # of its hours, in which the record falls short of the flat load
_SPANS_H = (1, 6, 24, 72)
_STORE_H = 8.0
ROWS = ("ramp_mean_pu", *(f"lull_share_{span}_h" for span in _SPANS_H), "unserved_share_with_store")


@kernel
def lull_sums(series: np.ndarray, loads_pu: np.ndarray) -> np.ndarray:
    """The sums and the counts behind each of ROWS, as (2, series, row). NaN is a gap.

    A lull is a span of hours whose mean power is under the load. The store holds eight hours of
    the load, starts full, charges at up to the load, and has no losses.
    """
    found = np.zeros((2, len(series), len(_SPANS_H) + 2))
    energy = np.zeros(series.shape[1] + 1)
    for k, load in enumerate(loads_pu):
        power, sums, counts = series[k], found[0, k], found[1, k]
        charge, known_h = _STORE_H * load, 0
        for t in range(power.size):
            if np.isnan(power[t]):
                known_h = 0
                continue
            known_h, energy[t + 1] = known_h + 1, energy[t] + power[t]
            if known_h > 1:
                sums[0], counts[0] = sums[0] + abs(power[t] - power[t - 1]), counts[0] + 1
            for row, span in enumerate(_SPANS_H):
                if known_h >= span:
                    # The margin keeps rounding from deciding a tie with the load.
                    sums[row + 1] += energy[t + 1] - energy[t + 1 - span] < span * load - 1e-9
                    counts[row + 1] += 1
            charge = min(charge + min(power[t] - load, load), _STORE_H * load)
            sums[-1], counts[-1] = sums[-1] + max(-charge, 0.0), counts[-1] + load
            charge = max(charge, 0.0)
    return found
