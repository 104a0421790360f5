from datetime import timedelta

import pytest
from django.utils import timezone

from ercot_ops.market.operations.sasm_timeline import advance_all
from tests.market.rows import HOUR, NEXT_HOUR, cop, stored


@pytest.fixture
def market(cast, clock):
    for hour in (HOUR, NEXT_HOUR):
        stored(cast.analyst, "as-plan", {"interval_start": hour, "service": "rrs", "mw": 100})
        stored(
            cast.analyst,
            "load-ratio-shares",
            [{"interval_start": hour, "qse": q, "share": s} for q, s in (("QALPHA", 0.25), ("QBRAVO", 0.75))],
        )
        stored(
            cast.analyst,
            "cops",
            [cop(name, interval_start=hour) for name in ("G1", "G2")] + [cop("L1", status="ONRL", interval_start=hour)],
        )

    def wait(**period):
        clock.shift(timedelta(**period))
        advance_all(now=timezone.now())

    cast.wait = wait
    return cast
