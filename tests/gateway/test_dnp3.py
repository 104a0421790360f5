"""Against OpenDNP3's outstation."""

import pytest
from dnp3.master.master import Master

from ercot_ops.gateway.devices.dnp3 import _Answers
from ercot_ops.launcher.valkey import free_port
from tests.gateway.rig import need_outstation, resource, source
from tests.gateway.servers import Server

ON_LINE = 0x01
FLAGS = {
    0x01: None,
    0x09: None,  # forced at another device
    0x11: None,  # forced here
    0x00: "not on-line",
    0x03: "restart",
    0x05: "comm-lost",
    0x21: "over-range",
    0x41: "reference error",
}
MANY = 600  # more than one fragment holds


@pytest.fixture(scope="module")
def outstation(tmp_path_factory):
    need_outstation()
    with Server("dnp3", free_port(), tmp_path_factory.mktemp("dnp3")) as server:
        analog = [[-37.5, flags] for flags in FLAGS] + [[index, ON_LINE] for index in range(len(FLAGS), MANY)]
        binary = [[True, ON_LINE], [False, ON_LINE], [True, 0x05]]
        server.start(analog=analog, analog_output=[[12.25, ON_LINE]], binary=binary, unsolicited=True)
        yield server


def at(point):
    return f'{{ point = "{point}" }}'


@pytest.mark.parametrize(("index", "fault"), list(enumerate(FLAGS.values())))
def test_quality_flags(rig, outstation, logged, index, fault):
    rig.load(source(outstation.url, more="variation = 5"), resource(power_mw=at(f"analog:{index}")))
    assert rig.power() == ({} if fault else {"G1": -37.5})
    assert not fault or logged()[-1].endswith(f"it is flagged {fault})")


@pytest.mark.parametrize(
    ("variation", "power_mw", "hsl_mw"), [(0, -37, 12), (2, -37, 12), (5, -37.5, 12.25), (6, -37.5, 12.25)]
)
def test_only_a_float_variation_keeps_a_fraction(rig, outstation, variation, power_mw, hsl_mw):
    row = resource(power_mw=at("analog:0"), hsl_mw=at("analog_output:0"), lsl_mw=at(f"analog:{MANY - 1}"))
    rig.load(source(outstation.url, more=f"variation = {variation}"), row)
    assert rig.poll() == {"G1": {"status": "ON", "power_mw": power_mw, "hsl_mw": hsl_mw, "lsl_mw": MANY - 1}}


def test_binary_inputs_and_a_status_from_an_analog(rig, outstation):
    status = '{ point = "analog:9", map = { 9 = "ONREG" } }'
    rows = [resource(f"G{n}", power_mw=1, status=status, relay_armed=at(f"binary:{n}")) for n in range(4)]
    rig.load(source(outstation.url), *rows)
    sent = {name: (row["status"], row["relay_armed"]) for name, row in rig.poll().items()}
    assert sent == {"G0": ("ONREG", True), "G1": ("ONREG", False)}
    assert {"READ", "030,000", "001,000"} <= outstation.requests
    assert not [request for request in outstation.requests if request.startswith("060")]  # no class of events


def test_a_wrong_address_is_named_as_a_cause_of_silence(rig, outstation, logged):
    rig.load(source(outstation.url, more="outstation = 11\ntimeout_seconds = 0.3"), resource(power_mw=at("analog:0")))
    assert rig.poll() == {}
    assert "these are outstation 11 and master 1" in logged()[0]


def test_a_point_that_is_no_longer_served_does_not_keep_its_value(rig, tmp_path):
    need_outstation()
    with Server("dnp3", free_port(), tmp_path) as server:
        server.start(analog=[[1, ON_LINE], [2, ON_LINE]])
        rig.load(source(server.url), resource(power_mw=at("analog:0")), resource("G2", power_mw=at("analog:1")))
        assert rig.power() == {"G1": 1, "G2": 2}
        server.kill()
        assert rig.power() == {}
        server.start(analog=[[3, ON_LINE]])
        assert rig.power() == {"G1": 3}


def test_an_unsolicited_event_does_not_pass_for_the_present_value():
    answers = _Answers()
    master = Master(handler=answers)
    master.process_response(bytes.fromhex("C0 81 0000  1E 01 00 00 00  01 64000000"))  # analog 0 is 100
    master.process_response(bytes.fromhex("F0 82 0000  20 01 17 01 00  01 07000000"))  # and once was 7
    assert answers.of("analog")[0].value == 100
