"""A route's grade from its elevation.

The grade is the rise over the distance that the speeds cover. A measured elevation is off by metres from row to row,
and a car would pay for climbing each of those, so a rough one is first smoothed along the road.
"""

import numpy as np

from ...support.arrays import Array
from ..draft import Draft
from .rows import DROPOUT_SHARE

_WINDOW = 200.0  # m of road over which a rough elevation is averaged, twice
_GRID = _WINDOW / 20
_MOST_POINTS = 10_000_000
_ROUGH = 0.01  # the root mean square of the change of grade from one row to the next
_CRAWL = 0.3  # m/s: a receiver that stands still shows about this speed
_DRIFT = 20.0  # m: more than this at a standstill is no noise that could average out
_STEEPEST = 0.4  # sine: the steepest streets have about 0.35
_NO_FIX = 30.0  # m: an elevation of exactly 0 is missing, where no other comes this near to 0
_SAME_ROAD = 10.0, 0.25  # m, and part of the span of heights, within which a grade and an elevation agree


def grade_from_elevation(draft: Draft) -> None:
    """Replace the elevation by a grade, or only hold it against the grade that the file has."""
    values = draft.values
    speed = values["speed"]
    pace = (np.abs(speed[1:]) + np.abs(speed[:-1])) / 2
    road = np.r_[0.0, np.cumsum(pace * draft.steps)]
    _fill(draft, road)
    height = values.pop("elevation")
    if not road[-1]:
        draft.notice(f"{draft.title('elevation')} is not used, since the vehicle never moves")
        return
    backwards = np.where(speed[1:] + speed[:-1] < 0, -1.0, 1.0)
    if "grade" in values:
        _compare(draft, height, values["grade"][:-1] * backwards, np.diff(road))
        return
    height = _without_drift(draft, height, pace < _CRAWL)
    if rough := _is_rough(road, height):
        height = _smoothed(road, height)
    rise, run = np.diff(height), np.diff(road)
    sine = np.divide(rise, run, out=np.zeros(len(run)), where=run > 1e-6)
    if abs(sine[row := int(np.abs(sine).argmax())]) > _STEEPEST:
        raise draft.error(
            f"{draft.title('elevation')} changes by {rise[row]:.3g} m in {run[row]:.3g} m of road, which no road does. "
            "Check its unit and the speed's, or pass --column elevation=none",
            draft.rows[row],
        )
    values["grade"] = np.append(backwards * sine / np.sqrt(1 - sine**2), 0.0)
    draft.note(
        f"grade: from the elevation{f', smoothed over {_WINDOW:g} m of road' if rough else ''}; it climbs "
        f"{rise[rise > 0].sum():.0f} m and falls {abs(rise[rise < 0].sum()):.0f} m in {road[-1] / 1e3:.4g} km"
    )


def _fill(draft: Draft, road: Array) -> None:
    """A receiver logs nothing, or 0, in a tunnel and before its first fix. A false fix leaps as no road does."""
    height = draft.values["elevation"]
    good, zero = ~np.isnan(height), height == 0
    if (live := good & ~zero).sum() > zero.sum() > 0 and len(height) > 20 and np.abs(height[live]).min() > _NO_FIX:
        good = live
    near = np.lib.stride_tricks.sliding_window_view(np.pad(np.c_[road, height][good], [(4,), (0,)], "reflect"), 9, 0)
    wild = np.abs(height[good] - np.median(near[:, 1], 1)) > _NO_FIX + _STEEPEST * np.ptp(near[:, 0], 1) / 2
    good[good] = ~wild | (wild.mean() > DROPOUT_SHARE)
    draft.interpolate("elevation", good, draft.values["time"])


def _compare(draft: Draft, height: Array, grade: Array, run: Array) -> None:
    by_grade = np.r_[0.0, np.cumsum(run * grade / np.hypot(1, grade))]
    # The second is the whole of a steady drift and little of noise, but too much where the rows are few.
    apart = float(min(np.ptp(height - by_grade), np.std(height - by_grade) * 12**0.5))
    if apart > _SAME_ROAD[0] + _SAME_ROAD[1] * np.ptp(height):
        draft.notice(
            f"the grade is used, and {draft.title('elevation')} is not, though they disagree by about {apart:.0f} m "
            "of height; to use the elevation, pass --column grade=none"
        )
    else:
        draft.note(f"{draft.title('elevation')} agrees with the grade, which is used")


def _without_drift(draft: Draft, height: Array, standing: Array) -> Array:
    """Take out what the elevation gains while the vehicle stands: the weather on a barometer, or a ride on a ferry."""
    first, last = np.flatnonzero(np.diff(np.r_[0, standing, 0])).reshape(-1, 2).T
    moved, rise = height[last] - height[first], np.diff(height)
    if not (far := np.abs(moved) > _DRIFT).any():
        return height
    for begin, end in zip(first[far], last[far], strict=True):
        rise[begin:end] = 0
    draft.notice(
        f"{draft.title('elevation')} changes by up to {np.abs(moved).max():.0f} m while the vehicle stands, which is "
        f"not counted as a slope: {draft.at(first[far])}"
    )
    return height[0] + np.r_[0.0, np.cumsum(rise)]


def _is_rough(road: Array, height: Array) -> bool:
    """Whether the grade leaps between rows that lie close together, or the elevation moves at a standstill."""
    rise, run = np.diff(height), np.diff(road)
    if rise[run <= 1e-6].any():
        return True
    rise, run = rise[run > 1e-6], run[run > 1e-6]
    leaps = np.diff(rise / run)[np.minimum(run[1:], run[:-1]) < _WINDOW]
    return bool(len(leaps) and np.sqrt(np.mean(leaps**2)) > _ROUGH)


def _smoothed(road: Array, height: Array) -> Array:
    """A steady slope stays as it is, up to the ends. So does a row that lies a whole window from its neighbours."""
    points = int(np.clip(road[-1] / _GRID, 2, _MOST_POINTS))
    edges = np.linspace(0, road[-1], points + 1)
    middles, size = (edges[1:] + edges[:-1]) / 2, road[-1] / points
    area = np.r_[0.0, np.cumsum((height[1:] + height[:-1]) / 2 * np.diff(road))]
    row = np.clip(road.searchsorted(edges, side="right") - 1, 0, len(road) - 2)
    within = (edges - road[row]) * (height[row] + np.interp(edges, road, height)) / 2
    means = np.diff(area[row] + within) / size
    half = max(round(_WINDOW / 2 / size), 1)
    # Each end is continued along its own trend. Mirrored about its last row, it would keep that row's error.
    reach, beyond = min(4 * half, points), size * np.arange(1, 2 * half + 2)
    before = np.polyval(np.polyfit(middles[:reach], means[:reach], 1), middles[0] - beyond[::-1])
    after = np.polyval(np.polyfit(middles[-reach:] - middles[-1], means[-reach:], 1), beyond)
    box = np.full(2 * half + 1, 1 / (2 * half + 1))
    smooth = np.convolve(np.r_[before, means, after], np.convolve(box, box), "valid")
    along = np.interp(road, np.r_[middles[0] - size, middles, middles[-1] + size], smooth)
    gaps = np.r_[np.inf, np.diff(road), np.inf]
    return np.where(np.minimum(gaps[1:], gaps[:-1]) >= _WINDOW, height, along)
