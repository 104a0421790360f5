"""What a Non-Spin deployment, and its end, do to one hour of an Output Schedule. Protocols 6.5.7.6.2.3(6) and (11)."""

from collections.abc import Mapping, Sequence

Points = Sequence[Mapping[str, float]]  # each level holds from its minute until the next


def raised(points: Points, mw: float, *, from_minute: int) -> Points:
    return [
        {"minute": minute, "mw": round(level + mw, 3) if minute >= from_minute else level}
        for minute, level in _stepping_at(points, from_minute).items()
    ]


def restored(points: Points, own: Points, *, still_out_mw: float, from_minute: int) -> Points:
    """Back to the QSE's `own` schedule, but for what is still out. It is never raised by this."""
    return [
        {"minute": minute, "mw": _lowered(level, own, minute, still_out_mw) if minute >= from_minute else level}
        for minute, level in _stepping_at(points, from_minute).items()
    ]


def level_at(points: Points, minute: float) -> float | None:
    begun = {point["minute"]: point["mw"] for point in points if point["minute"] <= minute}
    return begun[max(begun)] if begun else None


def _lowered(level: float, own: Points, minute: float, still_out_mw: float) -> float:
    own_level = level_at(own, minute)
    return level if own_level is None else min(level, round(own_level + still_out_mw, 3))


def _stepping_at(points: Points, minute: int) -> dict[float, float]:
    levels = {point["minute"]: point["mw"] for point in points}
    level = level_at(points, minute)
    if level is not None:
        levels.setdefault(float(minute), level)
    return dict(sorted(levels.items()))
