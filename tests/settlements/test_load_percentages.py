"""What Protocols 8.1.1.4.3(7) has posted for each load, and how late telemetry reaches it."""

from datetime import timedelta

from django.utils import timezone

from ercot_ops.market.models import Resource
from settlements.models import LoadHour
from settlements.operations.scoring import score_due
from tests.cast import NOW, RELAY_LOAD
from tests.market.rows import HOUR, stored

START = NOW + timedelta(minutes=150)  # of HOUR
FIGURES = ("onrl_percent", "under_x_percent", "under_y_percent")


def test_the_percentages_are_on_the_page_in_the_api_and_in_the_export(cast):
    load, deviations = Resource.objects.get(name="L1"), [[0, 7.9, 7.9], [300, 7.9, 8], [600, 8, 8], [900, 1, None]]
    LoadHour.objects.bulk_create(
        LoadHour(
            resource=load,
            qse=load.qse,
            interval_start=START + timedelta(hours=number),
            intervals_on_relay=6,
            deviations=None if number else deviations,
        )
        for number in range(186)  # half of each, in a quarter of August's 744 hours
    )
    prices = [{"interval_start": HOUR, "settlement_point": "L1", "interval": n, "price": 900} for n in (1, 2)]
    stored(cast.analyst, "settlement-point-prices", prices)

    found = {row["measure"]: [row[name] for name in FIGURES] for row in cast.qse.results("compliance/")}

    assert found == {"capacity": [12.5, None, None], "lrnedp": [12.5, 25, 75]}
    assert cast.qse.get("compliance/export/").text.splitlines()[-1].endswith(",12.5,25.0,75.0")
    page = cast.browser("qse").get("/performance/report/").text
    assert all(f"<dd>{figure}%</dd>" in page for figure in ("12.5", "25", "75"))


def test_late_telemetry_changes_a_load_hour_and_the_audit_trail_says_so(cast, clock):
    def hear(minutes):
        row = {**RELAY_LOAD, "rrs_mw": 0, "non_spin_mw": 50}
        cast.send_telemetry([{**row, "measured_at": (START + timedelta(minutes=n)).isoformat()} for n in minutes])
        score_due(now=timezone.now())
        return [entry["details"] for entry in cast.admin.results("audit/") if entry["action"] == "load_hour.remeasured"]

    clock.move_to(START + timedelta(hours=2))
    assert hear(range(30)) == []
    [change] = hear(range(30, 60))
    assert change["intervals_on_relay"] == {"from": "6", "to": "12"}
    assert hear(range(60)) == [change]
