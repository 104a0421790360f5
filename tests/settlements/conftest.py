from datetime import timedelta

import pytest
from django.utils import timezone

from settlements.operations.scoring import score_due
from tests.settlements.events import PEAKER, deploy


@pytest.fixture
def play(cast, clock):
    def run(minutes, *rows, system=None):
        """Sends `rows` for every half minute from now, in one post, and lets the time pass."""
        start = timezone.now()
        clock.shift(timedelta(minutes=minutes))
        times = [start + timedelta(seconds=30 * step) for step in range(int(minutes * 2))]
        for when in times if system else ():
            cast.feed.post("telemetry/", {"measured_at": when.isoformat(), "system": system})
        cast.send_telemetry([{**row, "measured_at": when.isoformat()} for row in rows for when in times], system=None)
        score_due(now=timezone.now())

    return run


@pytest.fixture
def failed(cast, play):
    play(6, PEAKER)
    deploy(cast)
    play(30, PEAKER)
    [event] = cast.rival.results("events/", result="failed")
    return event["id"]
