"""What a Resource was committed to, for scoring: by its COP or, with none, by its telemetry.

An obligation runs by the hour. So whatever a QSE takes down once an hour has begun, it still owes for that hour.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from deployments.rules.commitments import TURN_OF_HOUR
from settlements.rules.window import HOUR, Trace, Window

_TURN = round(TURN_OF_HOUR.total_seconds())


class Planned(NamedTuple):
    """One version of an hour's COP. Times are in seconds from the start of that hour."""

    mw: float
    submitted: float
    superseded: float = np.inf


def obligation(window: Window, telemetered: Trace, plans: Mapping[int, Sequence[Planned]]) -> Trace:
    """`plans` are by the second at which their hour starts."""
    committed = np.full(len(telemetered), np.nan)
    first_hour = window.first - (window.first + window.second_of_hour) % HOUR
    for hour in range(first_hour, window.now + 1, HOUR):
        sent = window.part(telemetered, hour, hour + HOUR)
        window.part(committed, hour, hour + HOUR)[:] = _in_hour(sent, plans.get(hour, ()))
    return committed


def _in_hour(sent: Trace, versions: Sequence[Planned]) -> Trace | float:
    corrections = [version for version in versions if version.submitted >= HOUR]  # by then only staff may send one
    standing = [version for version in corrections if version.superseded == np.inf]
    if standing:
        return standing[-1].mw
    # One that was withdrawn after its hour, with nothing in its place, never stood.
    own = [each for each in versions if each.submitted < HOUR and not HOUR <= each.superseded < np.inf]
    in_force = [version for version in own if version.superseded > 0]
    planned = max((version.mw for version in in_force), default=np.nan)
    if any(version.submitted <= 0 for version in in_force):
        return planned
    yet_to_be_sent = np.fmax.accumulate(sent[::-1])[::-1]
    yet_to_be_sent[_TURN:] = np.fmax.reduce(sent[_TURN:], initial=np.nan)
    return np.asarray(np.fmax(yet_to_be_sent, planned))


def in_all(window: Window, obligations: Sequence[Trace]) -> Trace:
    """Of several Resources. It is 0 only where all are known to be."""
    if not obligations:
        return np.full(len(window.seconds), np.nan)
    known = np.nansum(obligations, axis=0)
    return np.asarray(np.where(known > 0, known, np.sum(obligations, axis=0)))
