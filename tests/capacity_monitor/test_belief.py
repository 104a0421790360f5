"""Telemetry from faulty RTUs and real faults, through the API."""

from datetime import timedelta

import pytest
from django.utils import timezone

from capacity_monitor import listeners
from capacity_monitor.models import FleetState, ResourcePast
from capacity_monitor.operations.samples import archive
from capacity_monitor.operations.snapshots import store_state
from capacity_monitor.queries import samples
from capacity_monitor.queries.states import packed_state
from capacity_monitor.rules import frames
from tests.cast import NOW, faults
from tests.control_room import LOAD, SMALL_UNIT, UNIT, minutes

SMALL_LOAD = {"status": "ONRL", "power_mw": 25, "mpc_mw": 25, "lpc_mw": 0, "rrs_mw": 20}


def in_kilowatts(row):
    return {point: value * 1000 for point, value in row.items() if point.endswith("_mw")}


def telemetry_alarms(cast):
    found = cast.operator.results("alarms/")
    return [(alarm["kind"], alarm["subject"], alarm["state"]) for alarm in found if "telemetry" in alarm["kind"]]


def stored_samples(cast, point):
    archive()
    return samples.between(NOW, timezone.now(), lambda matrix: matrix[0] > 0)[point].tolist()


def test_a_fill_value_leaves_the_totals_as_they_were_and_one_alarm_names_the_qse(cast, room):
    room.send(G3=SMALL_UNIT)
    receipt = room.after(4, G3={"hsl_mw": 32767})
    assert (receipt["accepted"], receipt["rejected"]) == (4, [])
    assert [(note["resource"], note["message"][:38]) for note in receipt["flagged"]] == [
        ("G3", "Suspect, and not used: hsl_mw is 32767")
    ]
    assert (room.totals, room.options) == ((2600, 100, "good"), [("first_block", 500)])
    assert cast.monitor()["stale"] == {"resource_count": 1, "hsl_mw": 250, "prc_mw": 0}

    room.after(15)
    room.after(14)
    assert telemetry_alarms(cast) == []
    room.after(1)
    assert telemetry_alarms(cast) == [("telemetry_suspect", "QCHARLIE", "unacknowledged")]
    room.after(4, G3={"hsl_mw": 260})
    assert (room.totals, cast.monitor()["suspect_count"]) == ((2604.8, 110, "good"), 0)
    assert telemetry_alarms(cast) == [("telemetry_suspect", "QCHARLIE", "cleared_unacknowledged")]
    assert 32767 not in stored_samples(cast, "hsl_mw")


@pytest.mark.parametrize("fault", [in_kilowatts(SMALL_LOAD), {"rrs_mw": -32768}, {"mpc_mw": -9999}])
def test_a_small_load_cannot_swell_prc(room, fault):
    room.register("L2", "load")
    room.send(L2=SMALL_LOAD)
    receipt = room.after(4, L2=fault)
    assert ([note["resource"] for note in receipt["flagged"]], receipt["rejected"]) == (["L2"], [])
    assert room.totals == (2620, 100, "good")


def test_kilowatts_are_caught_before_the_first_row_has_been_merged(cast, room):
    for row in (SMALL_UNIT, {**SMALL_UNIT, **in_kilowatts(SMALL_UNIT)}):
        reply = cast.feed.post("telemetry/", {"measured_at": NOW.isoformat(), "resources": [{"resource": "G3", **row}]})
    assert "far over its largest so far, 250 MW" in reply.json()["flagged"][0]["message"]


def test_it_is_shown_as_sent_beside_what_is_in_use_then_and_later(cast, room):
    room.send(G3=SMALL_UNIT)
    room.after(4, G3={"hsl_mw": 32767})
    then = timezone.now().isoformat()
    page = cast.browser("operator").get("/resources/G3/").text
    assert all(words in page for words in ("As sent", "32,767.0", "In use", "<b>250.0</b>", "is not believed"))
    assert "hsl_mw is 32767" in cast.browser("operator").get("/suspect-telemetry/").text
    assert "G3" not in cast.browser("qse").get("/suspect-telemetry/").text
    assert [row["resource"] for row in cast.qse.results("telemetry/")] == ["G1", "L1"]

    room.after(4, G3={"hsl_mw": 250})
    [sent] = cast.operator.results("telemetry/", resource="G3", at=then)
    assert (sent["hsl_mw"], sent["is_suspect"], sent["in_use"]["hsl_mw"]) == (32767, True, 250)
    assert cast.operator.results("limits/", resource="G3", at=then)[0]["hasl_mw"] == 250


def test_with_no_believable_row_a_resource_adds_nothing(cast, room):
    room.send(G3={**SMALL_UNIT, "power_mw": 65535})
    assert (room.totals, cast.monitor()["resource_count"]) == ((2600, 100, "good"), 3)
    [limits] = cast.operator.results("limits/", resource="G3")
    assert (limits["is_suspect"], limits["hasl_mw"]) == (True, None)
    assert "adds nothing" in cast.browser("operator").get("/resources/G3/").text


def test_a_large_suspect_unit_makes_every_check_unknown_at_once(room):
    room.send()
    room.after(4, G1={"power_mw": -32768})
    assert (room.totals, room.options) == ((2600, 100, "stale"), [])


def test_a_late_row_neither_raises_nor_clears_suspicion(cast, room):
    room.send(G3=SMALL_UNIT)
    room.after(10)
    late = {"resource": "G3", **SMALL_UNIT}
    cast.send_telemetry([{**late, "hsl_mw": 9999}], measured_at=NOW + timedelta(seconds=5), system=None)
    assert cast.monitor()["suspect_count"] == 0
    room.after(10, G3={"hsl_mw": 9999})
    cast.send_telemetry([late], measured_at=NOW + timedelta(seconds=15), system=None)
    assert cast.monitor()["suspect_count"] == 1


@pytest.mark.parametrize(
    ("change", "totals"),
    [
        ({"status": "OUT", "power_mw": 0}, (2050, 50)),
        ({"status": "OUT", "power_mw": 0, "hsl_mw": 0, "lsl_mw": 0}, (2050, 50)),
        ({"power_mw": 0, "hsl_mw": 0, "lsl_mw": 0}, (2050, 50)),
        ({"power_mw": 0, "breaker_closed": False}, (2050, 50)),
        ({"power_mw": 500, "hsl_mw": 500, "lsl_mw": 500}, (2050, 50)),
        ({"hsl_mw": 2500}, (2050, -2400)),  # a derate: its HASL is 1,900 MW, and its output has yet to fall
    ],
)
def test_a_trip_or_a_derate_reaches_the_next_snapshot(room, change, totals):
    room.send()
    room.after(4, G1=change)
    assert room.totals == (*totals, "good")


@pytest.mark.parametrize("on_outage_mw", [0, 20, 1300])
def test_a_large_unit_back_from_outage_reaches_the_next_snapshot(room, on_outage_mw):
    room.send(G3={"status": "OUT", "power_mw": 0, "hsl_mw": on_outage_mw, "lsl_mw": 0})
    assert room.after(4, G3={"status": "ON", "power_mw": 400, "hsl_mw": 1300})["flagged"] == []
    assert room.totals == (2854.8, 1000, "good")  # 20% of 0.98 × 1,300 more PRC


def test_an_outage_does_not_make_a_unit_forget_its_size(room):
    room.send(G3=SMALL_UNIT)
    room.after(4, G3={"status": "OUT", "power_mw": 0, "hsl_mw": 0, "lsl_mw": 0})
    room.after(4, G3={**SMALL_UNIT, **in_kilowatts(SMALL_UNIT)})
    assert room.totals == (2600, 100, "good")


def test_an_operator_accepts_a_new_size_until_the_rating_is_changed(cast, room):
    room.change("G3", rating_mw=100)
    assert room.ask("resources/G3/accepted-sizes", mw=250).status_code == 409
    assert "far over its rating of 100 MW" in room.send(G3={**SMALL_UNIT, "power_mw": 200})["flagged"][0]["message"]
    assert faults(room.ask("resources/G3/accepted-sizes", mw=2500)) == ["mw"]
    assert 'value="250.0"' in cast.browser("operator").get("/resources/G3/accept-size/").text
    form = {"key": "a", "mw": 250, "reason": "A second turbine"}
    assert cast.browser("operator").post("/resources/G3/accept-size/", form).status_code == 302

    assert (room.after(4)["flagged"], room.totals) == ([], (2645, 150, "good"))
    assert cast.analyst.results("resources/G3/accepted-sizes/")[0]["reason"] == "A second turbine"
    assert "resource.size_accepted" in [entry["action"] for entry in cast.analyst.results("audit/")]
    room.change("G3", rating_mw=110)
    assert len(room.after(4)["flagged"]) == 1


def test_a_rating_takes_out_a_first_row_that_was_in_kilowatts(cast, room):
    room.send(G3={**SMALL_UNIT, **in_kilowatts(SMALL_UNIT), "power_mw": 200_000})
    room.change("G3", rating_mw=250)
    room.after(4, G3=None)
    assert (room.totals, cast.monitor()["suspect_count"]) == ((2600, 100, "good"), 1)


def test_one_wild_load_does_not_become_a_ramp(room):
    del room.system["load_ramp_5min_mw"]
    margins = []
    for load_mw in (68_000, 68_000, 68_000, 680_000, 68_000, 68_000, 68_000):
        room.system["load_mw"] = load_mw
        room.after(15)
        margins.append(room.totals[1])
    assert margins == [None, None, 100, None, None, None, 100]


def test_a_fill_value_cannot_be_accepted(room):
    room.send(G3={**SMALL_UNIT, "hsl_mw": 32767})
    assert room.ask("resources/G3/accepted-sizes", mw=32767).status_code == 409


@pytest.mark.parametrize("trip", [{"power_mw": 0}, {"power_mw": 0.4, "mpc_mw": 0.4}])
def test_a_tripped_relay_load_takes_its_prc_with_it(room, trip):
    room.send()
    room.after(4, L1=trip)
    assert room.totals == (1100 + trip["power_mw"], 100, "good")


def test_a_silent_load_with_much_of_the_prc_makes_the_snapshot_stale(cast, room):
    room.send()
    room.after(minutes(10), L1=None)
    assert room.totals == (2600, 100, "stale")
    assert cast.monitor()["stale"] == {"resource_count": 1, "hsl_mw": 0, "prc_mw": 1500}


@pytest.mark.parametrize("frequency_hz", [0, 32767, -9999, 599.8, "bad"])
def test_a_bad_frequency_costs_only_frequency(cast, room, frequency_hz):
    room.send()
    room.system["frequency_hz"] = frequency_hz
    room.after(30)
    system = cast.monitor()["system"]
    assert (room.totals, system["frequency_hz"], system["load_mw"]) == ((2600, 100, "good"), None, 68_000)
    assert (room.checks()["frequency"]["state"], room.options) == ("unknown", [("first_block", 500)])


def test_a_post_dated_ahead_does_not_block_later_ones(cast, room):
    rows = [{"resource": "G1", **UNIT}, {"resource": "G2", **UNIT}, {"resource": "L1", **LOAD}]
    cast.send_telemetry(rows, system=room.system, measured_at=NOW + timedelta(seconds=50))
    assert cast.monitor()["measured_at"] == "2026-08-12T21:30:00Z"
    room.system["load_ramp_5min_mw"] = 30
    room.after(4, G1={"power_mw": 4250})
    assert room.totals == (2700, 170, "good")


def test_an_offqs_unit_is_in_the_margin_as_it_is_in_the_tiles(cast, room):
    room.send(PEAKER={"status": "OFFQS", "power_mw": 0, "hsl_mw": 1000, "lsl_mw": 0})
    assert (room.totals[1], cast.monitor()["tiles"]["increase_with_offer_curve_mw"]) == (1100, 1100)


@pytest.fixture
def train(room):
    """Either configuration adds 100 MW to the margin, and CC2 a further 50."""
    for name in ("CC1", "CC2"):
        room.register(name, combined_cycle_train="CC")
    room.send(
        CC1={"status": "ON", "power_mw": 200, "hsl_mw": 300, "lsl_mw": 50},
        CC2={"status": "OFF", "power_mw": 0, "hsl_mw": 600, "lsl_mw": 50},
    )
    return room


def test_of_two_configurations_on_line_the_last_to_come_on_line_counts(cast, train):
    receipt = train.after(4, CC2={"status": "ON", "power_mw": 450})
    assert [note["resource"] for note in receipt["flagged"] if "Two configurations" in note["message"]] == [
        "CC1",
        "CC2",
    ]
    train.after(60)
    assert train.totals[1] == 250
    assert stored_samples(cast, "power_mw").count(200) == 1  # before it was displaced
    train.after(4, CC2={"status": "OFF", "power_mw": 0})
    assert train.totals[1] == 200
    train.after(4, CC1={"status": "OFF"}, CC2={"status": "ON", "power_mw": 450})
    train.after(4, CC1={"status": "ON"})
    assert train.totals[1] == 200


def test_a_qse_may_report_only_the_configuration_in_use(cast, train):
    first = train.rows["CC1"]
    receipt = train.after(4, CC1=None, CC2={"status": "ON", "power_mw": 450})
    assert [note["resource"] for note in receipt["flagged"]] == ["CC2"]
    train.after(minutes(5))
    assert (train.totals[1:], cast.monitor()["stale"]["resource_count"]) == ((250, "good"), 0)
    train.after(30, CC1=first, CC2=None)
    assert (train.totals[1:], telemetry_alarms(cast)) == ((200, "good"), [])


def test_a_state_stored_before_rows_were_judged_is_judged_when_it_is_next_used(cast, room):
    room.send(G3=SMALL_UNIT)
    state = FleetState.objects.latest("pk")
    fleet = frames.unpack(packed_state(state))
    fleet["hsl_mw"][fleet["hsl_mw"] == 250] = 32767
    unjudged = store_state(frames.pack(fleet), state.system)
    FleetState.objects.filter(pk=state.pk).update(
        chain=unjudged.chain, position=1, content=unjudged.content, displaced=None
    )
    ResourcePast.objects.all().delete()

    room.after(4, G3=None)
    assert (room.totals, cast.monitor()["suspect_count"]) == ((2600, 100, "good"), 1)
    assert "far over its largest" in room.after(4, G1={"hsl_mw": 500_000})["flagged"][0]["message"]


def test_a_listener_that_fails_does_not_cost_the_snapshot(room, monkeypatch, caplog):
    monkeypatch.setattr(listeners, "_listeners", [lambda snapshot, backlog: 1 / 0])
    room.send()
    assert (room.totals, "ZeroDivisionError" in caplog.text) == ((2600, 100, "good"), True)
