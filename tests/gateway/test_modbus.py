import socket
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ercot_ops.gateway.devices.registers import FORMATS, Register, plan_requests
from tests.gateway.modbus_device import ModbusDevice, float32
from tests.gateway.rig import resource, source

QUICK = "timeout_seconds = 0.3"


def at(address, type_name="int16", more=""):
    return f'{{ point = "holding:{address}", type = "{type_name}"{more and ", "}{more} }}'


@pytest.mark.parametrize(
    ("type_name", "order", "words", "value"),
    [
        ("float32", "ABCD", "42F6 E979", 123.456001),
        ("float32", "CDAB", "E979 42F6", 123.456001),
        ("float32", "BADC", "F642 79E9", 123.456001),
        ("float32", "DCBA", "79E9 F642", 123.456001),
        ("float64", "ABCD", "C042 C000 0000 0000", -37.5),
        ("float64", "CDAB", "0000 0000 C000 C042", -37.5),
        ("int32", "ABCD", "FFFE 7960", -100_000),
        ("uint32", "CDAB", "86A0 0001", 100_000),
        ("int16", "CDAB", "FF9C", -100),
        ("int16", "BADC", "9CFF", -100),
        ("int16", "ABCD", "8001", -32767),
        ("int16", "ABCD", "FFFF", -1),
        ("uint16", "ABCD", "FFFE", 65534),
        ("uint16", "ABCD", "8000", 32768),
        ("int16", "ABCD", "8000", None),
        ("uint16", "ABCD", "FFFF", None),
        ("int32", "ABCD", "8000 0000", None),
        ("int32", "CDAB", "0000 8000", None),
        ("uint32", "ABCD", "FFFF FFFF", None),
        ("float32", "ABCD", "7FC0 0000", None),
        ("float32", "ABCD", "FF80 0000", None),
        ("float64", "ABCD", "7FF0 0000 0000 0000", None),
    ],
)
def test_types_orders_and_the_marks_for_not_implemented(rig, device, type_name, order, words, value):
    device.holding.update(enumerate(int(word, 16) for word in words.split()))
    rig.load(source(device.url, more=f'order = "{order}"'), resource(power_mw=at(0, type_name)))
    assert rig.power().get("G1") == value


def test_not_implemented_is_tested_before_scaling_and_overflow_after(rig, device):
    device.holding.update({0: 0xFFFF, 1: 1000})
    scaled, huge = at(0, "uint16", "scale = 0.001"), at(1, more="scale = 1e308")
    rig.load(source(device.url), resource(power_mw=scaled), resource("G2", power_mw=huge))
    assert rig.poll() == {}


def test_addresses_go_on_the_wire_as_written(rig, device):
    device.holding.update(float32(12.5, 40001))
    device.input[0], device.discrete[7] = 300, 0
    device.coil.update({3: 0, 4: 1})
    row = resource(
        power_mw=at(40001, "float32"),
        hsl_mw='{ point = "input:0", type = "uint16" }',
        relay_armed='{ point = "discrete:7" }',
        switches_closed='{ north = { point = "coil:3" }, south = { point = "coil:4" } }',
    )
    rig.load(source(device.url), row)
    sent = rig.poll()["G1"]
    assert (sent["power_mw"], sent["hsl_mw"], sent["relay_armed"]) == (12.5, 300, False)
    assert sent["switches_closed"] == {"north": False, "south": True}
    assert sorted(device.requests) == [(1, 1, 3, 2), (1, 2, 7, 1), (1, 3, 40001, 2), (1, 4, 0, 1)]


def test_only_neighbours_are_joined_up_to_max_registers_and_no_value_is_split(rig, device):
    device.holding.update({**float32(1, 0), **float32(2, 2), **float32(3, 4), **float32(4, 7)})
    device.most_registers = 5
    rows = [resource(f"G{address}", power_mw=at(address, "float32")) for address in (0, 2, 4, 7)]
    rig.load(source(device.url, more="max_registers = 5"), *rows)
    assert rig.power() == {"G0": 1, "G2": 2, "G4": 3, "G7": 4}
    assert [request[2:] for request in device.requests] == [(0, 4), (4, 2), (7, 2)]


@given(st.sets(st.tuples(st.integers(0, 1), st.integers(0, 40), st.sampled_from(list(FORMATS)))), st.integers(4, 125))
def test_a_request_holds_whole_values_and_nothing_else(points, most):
    registers = [Register(unit, "holding", address, type_name) for unit, address, type_name in points]
    requests = plan_requests(registers, most)
    assert sorted(map(repr, registers)) == sorted(repr(each) for request in requests for each in request.registers)
    for request in requests:
        assert len(request.span) <= most
        assert {each.unit for each in request.registers} == {request.unit}
        assert {address for each in request.registers for address in each.span} == set(request.span)


def test_a_refusal_spoils_that_request_alone_and_is_tried_again(rig, device, logged):
    device.holding[9] = 9
    rig.load(source(device.url), resource(), resource("G5", power_mw=at(5)), resource("G9", power_mw=at(9)))
    assert rig.power() == {"G1": 100, "G9": 9}
    assert "the read of holding:5 was refused (illegal data address; addresses count from 0)" in logged()[-1]
    device.holding[5] = 5
    assert rig.power() == {"G1": 100, "G5": 5, "G9": 9}
    assert len(device.connections) == 1


def test_a_request_that_is_ignored_does_not_keep_the_others_out(rig, device):
    device.units[1]["holding"], device.ignores_bad_addresses = {9: 9}, True
    rig.load(source(device.url, more=QUICK), resource(), resource("G9", power_mw=at(9)))
    assert [rig.power() for _ in range(2)] == [{}, {"G9": 9}]


@pytest.mark.parametrize(
    "reply", ["03 02 0064", "03 06 0064 0064 0064", "03 04 0064", "03", "04 04 0064 0064", "63 FFFF"]
)
def test_a_reply_that_is_short_long_or_garbled_gives_nothing(rig, device, reply):
    device.holding[1] = 400
    rig.load(source(device.url, more="timeout_seconds = 0.1"), resource(hsl_mw=at(1)))
    device.tamper = lambda _: bytes.fromhex(reply)
    assert rig.poll() == {}
    del device.tamper
    assert any(rig.power() == {"G1": 100} for _ in range(20))


def test_the_scale_factor_is_read_with_its_value_each_time(rig, device):
    device.holding.update({0: 1250, 1: 0, 2: 0})
    rig.load(source(device.url), resource(power_mw=at(0, more='exponent = "holding:3", scale = 1e-6')))
    for device.holding[3], sent in ((4, 12.5), (5, 125), (-1, 0.000125), (10, 12.5e6), (11, None), (0x8000, None)):
        assert rig.power().get("G1") == sent
    assert set(device.requests) == {(1, 3, 0, 4)}


def test_units_from_0_to_255_on_a_source_or_a_point(rig):
    with ModbusDevice(units={0: {"holding": {0: 10}}, 255: {"holding": {0: 20}}}) as device:
        rig.load(source(device.url, more="unit = 255"), resource(), resource("G0", power_mw=at(0, more="unit = 0")))
        assert rig.power() == {"G0": 10, "G1": 20}


@pytest.mark.parametrize("is_bridge", [False, True])
def test_silent_units_do_not_spoil_the_others(rig, is_bridge):
    with ModbusDevice(units={9: {"holding": {0: 9}}}) as device:
        device.is_bridge = is_bridge
        rows = [resource(f"G{unit}", power_mw=at(0, more=f"unit = {unit}")) for unit in (1, 2, 3, 4, 5, 9)]
        rig.load(source(device.url, more="timeout_seconds = 0.2"), *rows)
        assert rig.power() == {"G9": 9}
        device.requests.clear()
        assert rig.power() == {"G9": 9}
        assert [unit for unit, *_ in device.requests] in ([9], [9, 1])

        device.units |= {unit: {"holding": {0: unit}} for unit in range(1, 6)}
        time.sleep(0.6)
        assert rig.power() == {f"G{unit}": unit for unit in (1, 2, 3, 4, 5, 9)}
        assert len(device.connections) == 1


def test_a_hung_device_is_closed_before_it_is_opened_again(rig, device):
    rig.load(source(device.url, more=QUICK), resource())
    assert rig.power() == {"G1": 100}
    device.is_hung = True
    assert rig.power() == {}
    device.is_hung = False
    assert rig.power() == {"G1": 100}
    assert (len(device.connections), device.turned_away) == (2, 0)


def test_a_device_that_another_client_holds_is_said_to_be(rig, device, logged):
    rig.load(source(device.url, more=QUICK), resource())
    with socket.create_connection(("127.0.0.1", device.port)):
        assert rig.poll() == {}
    assert "another client may hold it" in logged()[0]
    assert rig.power() == {"G1": 100}


def test_a_device_that_is_deaf_at_first_is_waited_for(rig, device):
    device.deaf_seconds = 0.1
    rig.load(source(device.url, more="connect_delay_seconds = 0.6"), resource())
    assert (rig.power(), len(device.requests)) == ({"G1": 100}, 1)


def test_a_first_request_that_is_lost_is_made_again(rig, device):
    device.loses_first_request = True
    rig.load(source(device.url, more=QUICK), resource())
    assert (rig.power(), len(device.requests)) == ({"G1": 100}, 2)
