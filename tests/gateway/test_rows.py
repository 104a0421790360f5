"""When a row is sent, and when it is withheld. The devices are Modbus, and the rules hold for every protocol."""

import time
from types import SimpleNamespace

import pytest

from ercot_ops.gateway import sources
from tests.gateway.modbus_device import ModbusDevice
from tests.gateway.rig import resource, source

SECOND = '{ point = "holding:1", type = "int16" }'
NOT_IMPLEMENTED = 0x8000
ROW = {"status": "ON", "power_mw": 100, "hsl_mw": 500, "lsl_mw": 0}


def test_a_dead_device_gives_no_row_and_each_change_is_logged_once(rig, logged):
    with ModbusDevice(holding={0: 100}) as device:
        rig.load(source(device.url, more="timeout_seconds = 0.5"), resource())
        assert [rig.poll(), rig.poll()] == [{"G1": ROW}] * 2
        assert logged() == [f"source site: {device.url} is answering"]
    assert [rig.poll() for _ in range(4)] == [{}] * 4
    down, withheld = logged()
    assert down.startswith(f"source site: {device.url} is down: ")
    assert withheld == "G1: its row is withheld. Bad: power_mw (site holding:0: its source is down)"

    with ModbusDevice(device.port, holding={0: 0}):
        assert [rig.power(), rig.power()] == [{"G1": 0}] * 2
    assert logged() == [f"source site: {device.url} is answering", "G1: every point is good again"]


def test_a_reading_is_sent_once(rig, device):
    rig.load(source(device.url), resource())
    assert rig.gathered() == {}
    assert rig.power() == {"G1": 100}
    assert rig.gathered() == {}


def test_constants_do_not_keep_a_row_alive(rig, device):
    rig.load(source(device.url), resource(power_mw=5, soc_mwh=SECOND))
    device.holding[1] = 40
    assert rig.poll()["G1"]["soc_mwh"] == 40
    device.holding[1] = NOT_IMPLEMENTED
    assert rig.poll() == {}


@pytest.mark.parametrize(
    "field",
    ["hsl_mw", "rrs_mw", "rrs_schedule_mw", "ramp_mw_per_min", "minimum_soc_mwh", "relay_armed", "reg_up_blocked"],
)
def test_a_bad_point_withholds_its_row_if_the_server_would_fill_it_in(rig, device, field):
    device.holding[1] = NOT_IMPLEMENTED
    rig.load(source(device.url), resource(**{field: SECOND}), resource("G2"))
    assert rig.poll() == {"G2": ROW}


@pytest.mark.parametrize("field", ["soc_mwh", "net_reactive_mvar", "breaker_closed", "agreed_points.wind"])
def test_a_bad_point_is_dropped_alone_if_omission_means_unknown(rig, device, logged, field):
    device.holding[1] = NOT_IMPLEMENTED
    rig.load(source(device.url), resource(**{field: SECOND}))
    assert [rig.poll(), rig.poll()] == [{"G1": ROW}] * 2
    assert [line.partition(". Bad")[0] for line in logged()[1:]] == [f"G1: its row is sent without {field}"]


@pytest.mark.parametrize(
    ("field", "sent"), [("load_mw", {"system": {"frequency_hz": 59.98}}), ("reg_up_deployed_mw", {})]
)
def test_the_system_points_follow_the_same_rule(rig, device, field, sent):
    device.holding.update({0: 5998, 1: NOT_IMPLEMENTED})
    frequency = '{ point = "holding:0", type = "int16", scale = 0.01 }'
    rig.load(source(device.url), f"[system]\nfrequency_hz = {frequency}\n{field} = {SECOND}")
    assert rig.poll() == sent
    device.holding[0] = NOT_IMPLEMENTED
    assert rig.poll() == {}


def test_a_row_is_dated_by_our_clock_at_its_oldest_read(rig, device):
    with ModbusDevice(holding={1: 400}) as other:
        hsl = '{ source = "other", point = "holding:1", type = "int16" }'
        rig.load(source(device.url), source(other.url, "other"), resource(source='"site"', hsl_mw=hsl))
        before = time.time()
        rig.run(rig.config.sources["other"].poll())
        between = time.time()
        assert rig.gathered() == {}
        rig.run(rig.config.sources["site"].poll())
        sample = rig.gathered()["G1"]
    assert before <= sample.at <= between
    assert sample.values == {**ROW, "hsl_mw": 400}


def test_a_dead_source_of_a_droppable_point_does_not_hold_its_row_back(rig, device, dead_url):
    soc = '{ source = "meter", point = "holding:1", type = "int16" }'
    rig.load(source(device.url), source(dead_url, "meter"), resource(source='"site"', soc_mwh=soc))
    assert rig.poll() == {"G1": ROW}
    rig.run(rig.config.sources["site"].poll())
    assert rig.gathered()["G1"].values == ROW


@pytest.fixture
def steady_clock(monkeypatch):
    clock = SimpleNamespace(now=1000, time=time.time, monotonic=lambda: clock.now)
    monkeypatch.setattr(sources, "time", clock)
    return clock


HEARTBEAT = 'heartbeat = { point = "input:9", type = "uint16" }'


def test_a_source_is_bad_once_its_heartbeat_has_not_changed_for_20_seconds(rig, device, steady_clock, logged):
    device.input[9] = 0xFFFE
    rig.load(source(device.url, more=HEARTBEAT), resource())
    for steady_clock.now, rows in ((1000, {"G1": 100}), (1020, {"G1": 100}), (1020.1, {}), (1022, {})):
        assert rig.power() == rows
    assert logged()[1:] == [
        "source site: its heartbeat has not changed in 20 s, so its values are frozen",
        "G1: its row is withheld. Bad: power_mw (site holding:0: its source has no heartbeat)",
    ]
    rig.close()
    assert rig.power() == {}  # a new connection is no sign of life
    device.input[9] = 0xFFFF  # a counter passes through it
    assert rig.power() == {"G1": 100}


def test_a_heartbeat_that_cannot_be_read_proves_nothing(rig, device, logged):
    rig.load(source(device.url, more=HEARTBEAT), resource())
    assert rig.poll() == {}
    assert "its heartbeat is bad: the read of input:9 was refused" in logged()[0]


def test_a_flat_value_alone_is_no_fault(rig, device, steady_clock):
    rig.load(source(device.url), resource())
    for steady_clock.now in (1000, 90_000):
        assert rig.power() == {"G1": 100}


def test_a_battery_that_splits_charge_from_discharge_is_summed_with_our_sign(rig, device):
    power = """[
        { point = "holding:0", type = "uint16", scale = 0.1 },
        { point = "holding:1", type = "uint16", scale = -0.1 },
    ]"""
    rig.load(source(device.url), resource(power_mw=power))
    for discharge, charge, sent in ((375, 0, {"G1": 37.5}), (1, 376, {"G1": -37.5}), (375, 0xFFFF, {})):
        device.holding.update({0: discharge, 1: charge})
        assert rig.power() == sent


@pytest.mark.parametrize(("raw", "sent"), [(-1, {}), (0, {"G1": 0}), (7, {"G1": 0.7}), (8, {})])
def test_a_value_outside_min_and_max_is_bad(rig, device, raw, sent):
    device.holding[0] = raw
    power = '{ point = "holding:0", type = "int16", scale = 0.1, min = 0, max = 0.7 }'
    rig.load(source(device.url), resource(power_mw=power))
    assert rig.power() == sent


def test_a_status_is_named_by_the_users_map_and_an_unmapped_number_is_bad(rig, device, logged):
    rig.load(source(device.url), resource(status='{ point = "holding:1", map = { 0 = "OFF", 7 = "ONREG" } }'))
    for device.holding[1], statuses in ((0, ["OFF"]), (7, ["ONREG"]), (1, [])):
        assert [row["status"] for row in rig.poll().values()] == statuses
    assert logged()[-1] == "G1: its row is withheld. Bad: status (site holding:1: 1 is not in its map)"


@pytest.mark.parametrize(("raw", "sent"), [(0, [False]), (1, [True]), (2, [])])
def test_a_switch_is_0_or_1(rig, device, raw, sent):
    device.holding[1] = raw
    rig.load(source(device.url), resource(relay_armed='{ point = "holding:1" }'))
    assert [row["relay_armed"] for row in rig.poll().values()] == sent
