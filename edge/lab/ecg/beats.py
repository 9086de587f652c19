"""Normal or ventricular: each beat is measured against the same heart's usual beat, and two models compete for it."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from edge.lab.ecg.lead import RATE_HZ, qrs_height, slope, smooth
from edge.lab.ecg.model import BeatModels, Network
from edge.lab.ecg.observations import Rows, around, beat_centres
from edge.lab.ecg.waves import END, ONSET, PEAK, QRS, P
from edge.lab.transform import Flags, Floats, Indices

FEWEST_BEATS = 3
"""With fewer there is no rhythm to be early in, and no usual beat to differ from."""
TEMPLATE_BEATS = 9
LAGS_S = np.arange(-4, 5, 2) / RATE_HZ


def find_ventricular(lead: Floats, marks: Floats, models: BeatModels) -> Flags:
    """True for each beat that the ventricular model explains better than the normal one."""
    if len(marks) < FEWEST_BEATS:
        return np.zeros(len(marks), bool)
    rows = condense(observe_beats(lead, marks), models.summary)
    return models.ventricular.log_density(rows) > models.normal.log_density(rows)


def condense(rows: Rows, summary: Network) -> Floats:
    """What the two models see: the summary, the intervals before and after, the width and the oddness of the shape."""
    return np.column_stack([summary(rows), rows[:, :4]])


def observe_beats(lead: Floats, marks: Floats) -> Rows:
    """One row a beat of a band-limited lead. Nothing in it depends on the lead's size, or on which way up it is."""
    lead = lead / np.median(qrs_height(lead))
    at_s = beat_centres(lead, marks[:, QRS, PEAK])
    fast = lead - smooth(lead, 0.07)
    lagged = np.stack([_centred(around(fast, at_s + lag_s, 0.008, 13)) for lag_s in LAGS_S])
    shapes = lagged[len(LAGS_S) // 2]
    size = np.log(np.linalg.norm(shapes, axis=1) + 1e-6)
    unlike = 1 - (_unit(lagged) @ _unit(shapes).T).max(axis=0)
    apart = unlike + 0.15 * (size[:, None] - size) ** 2

    # Beats from one origin look alike, so a beat's kin tell what one noisy or ill-timed beat cannot.
    closest = np.sort(apart, axis=1)[:, 1]
    kin = np.exp(-apart / (0.015 + np.minimum(closest, 0.04))[:, None])
    kin_share = kin.mean(axis=1)
    kin /= kin.sum(axis=1, keepdims=True)

    before, after, local_s, unevenness = _timing(at_s)
    width = np.log(np.maximum(marks[:, QRS, END] - marks[:, QRS, ONSET], 0.04))
    has_p = np.isfinite(marks[:, P, PEAK]).astype(float)
    # The usual beat is not simply the commonest: in bigeminy, half of all beats are ventricular.
    chief = np.argmax(np.log(kin_share) + kin @ (2.5 * before - after - 2 * width + 1.5 * has_p))
    usual = _nearest_in_time(at_s, np.flatnonzero(kin[chief] >= 0.3 * np.sort(kin[chief])[-2]))

    steepness = np.linalg.norm(around(slope(lead, 0.004), at_s, 0.004, 25), axis=1)
    sharpness = np.log(steepness + 1e-6) - size
    p_shapes = _level(around(smooth(lead, 0.012), at_s - 0.18, 0.016, 6))
    t_shapes = _centred(around(smooth(lead, 0.02), at_s + 0.18, 0.024, 6))
    template, p_template, t_template = (np.median(rows[usual], axis=1) for rows in (shapes, p_shapes, t_shapes))
    oddness = np.log(1.003 - (_unit(lagged) * _unit(template)).sum(axis=2).max(axis=0))
    t_change = np.log(np.linalg.norm(t_shapes - t_template, axis=1) / np.linalg.norm(template, axis=1) + 0.01)
    p_likeness = (_unit(p_shapes) * _unit(p_template)).sum(axis=1)

    own = np.column_stack([before, after, width, oddness, has_p, p_likeness, sharpness, t_change, size])
    of_kin, of_chief = kin @ own, kin[chief] @ own
    hiss = np.log(around(smooth(np.abs(lead - smooth(lead, 0.006)), 0.04), at_s - 0.22, 1, 0) + 0.001)
    usual_spread = np.sqrt(kin[chief] @ (before - kin[chief] @ before) ** 2)
    columns = [
        own - of_chief,
        of_kin - of_chief,
        np.tile(of_chief[:-1], (len(at_s), 1)),
        size - np.median(size[usual], axis=1),
        np.log(apart[:, chief].clip(0) + 0.005),
        np.log(closest.clip(0) + 0.002),
        np.log(kin_share / kin_share[chief]),
        np.log(local_s),
        np.log(unevenness + 0.02),
        np.full(len(at_s), np.log(usual_spread + 0.02)),
        hiss,
        # Movement spoils the beats on either side too, and the baseline before this one.
        np.log(np.linalg.norm(p_shapes - p_template, axis=1) / np.linalg.norm(template, axis=1) + 0.003),
        *(_least_beside(change) for change in (oddness, t_change)),
    ]
    return np.column_stack(columns).astype(np.float32)


def _timing(at_s: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The log of the intervals before and after each beat over the local mean, that mean, and how uneven they are."""
    intervals_s = np.diff(at_s).clip(0.2, 2)
    local_s = uniform_filter1d(intervals_s, 12, mode="mirror")
    relative = np.log(intervals_s / local_s)
    unevenness = median_filter(np.abs(relative), 13, mode="mirror")
    return np.r_[0, relative], np.r_[relative, 0], np.r_[local_s[0], local_s], np.r_[unevenness[0], unevenness]


def _least_beside(values: Floats) -> Floats:
    padded = np.pad(values, 1, "reflect")
    return np.minimum(padded[:-2], padded[2:])


def _nearest_in_time(at_s: Floats, among: Indices) -> Indices:
    return among[np.argsort(np.abs(at_s[:, None] - at_s[among]), axis=1)[:, :TEMPLATE_BEATS]]


def _centred(rows: Floats) -> Floats:
    return rows - rows.mean(axis=-1, keepdims=True)


def _level(rows: Floats) -> Floats:
    """Less the line from end to end, such as the tail of the last T wave."""
    return _centred(rows - np.linspace(rows[:, 0], rows[:, -1], rows.shape[1], axis=1))


def _unit(rows: Floats) -> Floats:
    return rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-9)
