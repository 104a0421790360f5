import numpy as np
import pytest

from capacity_monitor.rules import storage
from capacity_monitor.sced.layouts import STORAGE_2025
from capacity_monitor.sced.rows import as_fleet, with_kinds
from ercot_ops.core.rules.rulebooks import RTC_2025
from ercot_ops.core.tables.reader import read_files
from tests.capacity_monitor.fleets import fleet_of
from tests.rtc.rows import BATTERY


@pytest.mark.parametrize(
    ("changes", "spare_mwh"),
    [
        ({"non_spin_mw": 25, "base_point_mw": -24}, 1.6),  # 80% of 2 MWh is stored
        ({"non_spin_mw": 25, "base_point_mw": 24}, -2),
        ({"non_spin_mw": 25, "base_point_mw": -24, "efficiency_percent": None}, 2),
        ({"reg_down_mw": 100, "soc_mwh": 160}, 0),
        ({"reg_down_mw": 100, "soc_mwh": 160, "base_point_mw": -24}, -1.6),
    ],
)
def test_losses_count_on_the_way_in_and_not_on_the_way_out(changes, spare_mwh):
    fleet = fleet_of({**BATTERY, "kind": "storage", "efficiency_percent": 80, **changes})
    assert storage.endurance(fleet, RTC_2025.defaults).spare_mwh == pytest.approx([spare_mwh])


def test_a_real_battery_is_never_short_of_what_sced_awarded_it(ercot_files):
    path = ercot_files / "more/sced/60d_ESR_Data_in_SCED_2026-08-05_ANCHOR_37rows.csv"
    with path.open("rb") as file:
        [table] = read_files([(path.name, file)], [STORAGE_2025]).tables
    runs = as_fleet(with_kinds(table))

    def lasts(**points):
        fleet = runs.replacing({point: np.full(37, value) for point, value in points.items()})
        return storage.endurance(fleet, RTC_2025.defaults)

    spare = lasts(efficiency_percent=89.36).spare_mwh
    assert ((np.abs(spare) <= 0.001).sum(), (spare < -0.001).sum()) == (31, 0)
    assert not storage.is_short(lasts()).any()
    assert storage.is_short(lasts(base_point_mw=np.nan)).sum() == 11


def test_both_points_go_through_the_api_into_history_and_onto_the_page(cast, clock):
    cast.admin.post("resources/", {"name": "BAT", "qse": "QALPHA", "kind": "storage"})
    [refused] = cast.send_telemetry([{**BATTERY, "efficiency_percent": 0.89}])["rejected"]
    assert refused["message"] == "efficiency_percent: Expected a number >= 10.0 (given 0.89)."
    cast.send_telemetry([{**BATTERY, "set_point_mw": -12.5, "efficiency_percent": 89.36}])
    then = cast.monitor()["computed_at"]
    page = cast.browser("qse").get("/resources/BAT/").text
    assert all(text in page for text in ("Set point", "−12.5", "Charging efficiency"))

    clock.shift(10)
    cast.send_telemetry([BATTERY])
    rows = [*cast.qse.results("telemetry/", at=then), *cast.qse.results("telemetry/")]
    assert [(row["set_point_mw"], row["efficiency_percent"]) for row in rows] == [(-12.5, 89.36), (None, None)]
