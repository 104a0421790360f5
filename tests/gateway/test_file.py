"""The file, and the command."""

import codecs
import subprocess
import sys
from pathlib import Path

import pytest

from capacity_monitor.rules.messages import TelemetryRow
from capacity_monitor.rules.system import SystemPoints
from ercot_ops.core.rules.names import Status
from ercot_ops.gateway import fields, protocols
from ercot_ops.gateway.command import main
from ercot_ops.gateway.config import load
from ercot_ops.gateway.toml_file import BadFile
from tests.gateway.modbus_device import float32
from tests.gateway.rig import resource, source

ROOT = Path(__file__).parents[2]
FILE = """\
server = "http://127.0.0.1:1"
[sources.site]
url = "modbus://127.0.0.1:1"
[sources.rtu]
url = "dnp3://127.0.0.1:1"
[sources.scada]
url = "opc.tcp://127.0.0.1:1"

[resources.G1]  # 40 °C
source = "site"
status = "ON"
power_mw = [
  { point = "holding:0", type = "int16" },
  { source = "rtu", point = "analog:1" },
]
hsl_mw = { source = "scada", point = "ns=2;s=HSL" }
lsl_mw = 0
[[resources.G1.rrs_mw]]
point = "input:1"
type = "uint16"
[[resources.G1.rrs_mw]]
point = "input:2"
type = "uint32"
"""
SITE, SCADA = 'modbus://127.0.0.1:1"', 'opc.tcp://127.0.0.1:1"'
CERTIFICATES = '\ncertificate = "a"\nprivate_key = "b"\nserver_certificate = "c"'


def refusal(path, text):
    path.write_text(text)
    with pytest.raises(BadFile) as refused:
        load(path)
    return str(refused.value).replace(f"{path}, ", "")


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("server =", "sever =", "line 1: sever: 'sever' is not a key that is known here. Did you mean server?"),
        ("http://", "", "line 1: server: Expected http://HOST:PORT or https://HOST:PORT."),
        ("[sources.site]", "poll_seconds = 0\n[sources.site]", "line 2: poll_seconds: Expected a number >= 0.1."),
        ("modbus:", "iec104:", "line 3: sources.site.url: Expected modbus://HOST:PORT or dnp3://HOST:PORT or opc"),
        (SITE, 'modbus://127.0.0.1:70000"', "line 3: sources.site.url: Expected modbus://"),
        (SITE, f"{SITE}\nunit = 256", "line 4: sources.site.unit: Expected a whole number <= 255."),
        (SITE, f"{SITE}\nmax_registers = 126", "line 4: sources.site.max_registers: Expected a whole number <= 125."),
        (SITE, f'{SITE}\norder = "ABDC"', "line 4: sources.site.order: 'ABDC' is not an order."),
        (SITE, f"{SITE}\noutstation = 3", "line 4: sources.site.outstation: 'outstation' is not a key"),
        (SITE, f'{SITE}\nheartbeat = {{ point = "9" }}', "line 4: sources.site.heartbeat.point: Expected holding:N"),
        (SITE, f"{SITE}\nmax_registers = 1", "line 24: resources.G1.rrs_mw[2].type: It needs 2 registers in one"),
        ("[sources.scada]", "variation = 3\n[sources.scada]", "line 6: sources.rtu.variation: 3 is not a variation"),
        ("tcp://", "tcp://me:s3cret@", "line 7: sources.scada.url: It may not hold a user or a password."),
        (SCADA, f'{SCADA}\nuser = "a"\npassword_env = "PATH"', "line 9: sources.scada.password_env: A password needs"),
        (SCADA, f'{SCADA}\ncertificate = "a"', "line 6: sources.scada.private_key: This key is required"),
        (SCADA, f"{SCADA}{CERTIFICATES}", "line 8: sources.scada.certificate: "),
        (
            SCADA,
            f'{SCADA}{CERTIFICATES}\nuser = "a"\npassword_env = "s3cret"',
            "line 12: sources.scada.password_env: The",
        ),
        ('source = "site"', 'source = "sight"', "line 10: resources.G1.source: 'sight' is not a source in this file."),
        ('"ON"', '"on"', "line 11: resources.G1.status: 'on' is not a Resource Status. Did you mean ON?"),
        ('"ON"', "ON", "line 11: status: This is not TOML: Invalid value."),
        ('"ON"', '{ point = "holding:9" }', "line 11: resources.G1.status.map: The device gives a number."),
        ('"ON"', '{ point = "coil:9", map = { 1 = "RUN" } }', "line 11: resources.G1.status.map.1: 'RUN' is not a"),
        (' "ON"', '\xa0"ON"', "line 11: status: This is not TOML: Invalid value. The line holds a no-break space"),
        (', type = "int16"', "", "line 13: resources.G1.power_mw[1].type: A register does not say what it holds."),
        ('"int16"', '"int16", scale = 0', "line 13: resources.G1.power_mw[1].scale: A scale of 0"),
        ('"int16"', '"int16", scale = "0,1"', "line 13: resources.G1.power_mw[1].scale: Expected a number, got text."),
        ('"int16"', '"int16", min = 2, max = 1', "line 13: resources.G1.power_mw[1].min: It is over max."),
        ('"int16"', '"int16", exponent = "input:1"', "line 13: resources.G1.power_mw[1].exponent: Expected holding:N,"),
        ('"int16"', '"int16", exponent = "holding:125"', "line 13: resources.G1.power_mw[1].exponent: It needs 126"),
        ('"analog:1"', '"analog:1", unit = 2', "line 14: resources.G1.power_mw[2].unit: Only a Modbus point has"),
        ('"rtu", point', '"rut", point', "line 14: resources.G1.power_mw[2].source: 'rut' is not a source"),
        ("ns=2;s=HSL", "HSL", "line 16: resources.G1.hsl_mw.point: 'HSL' is not a node id"),
        ("lsl_mw = 0", "lsl = 0", "line 17: resources.G1.lsl: 'lsl' is not a field of telemetry. Did you mean lsl_mw?"),
        ("lsl_mw = 0", "lsl_mw = nan", "line 17: resources.G1.lsl_mw: nan is not a finite number."),
        ("lsl_mw = 0", "lsl_mw = []", "line 17: resources.G1.lsl_mw: A list is summed"),
        ("lsl_mw = 0", "", "line 9: resources.G1.lsl_mw: A row needs status, power_mw, and hsl_mw and lsl_mw"),
        ("input:2", "input:65535", "line 22: resources.G1.rrs_mw[2].point: It runs past the last address"),
        ('"uint32"\n', '"uint32"\n[system]\nload_mw = 5', "line 24: system: It has only constants"),
    ],
)
def test_a_mistake_is_named_by_key_and_line(tmp_path, right, wrong, message):
    said = refusal(tmp_path / "points.toml", FILE.replace(right, wrong))
    assert said.startswith(message)
    assert "\n" not in said
    assert "s3cret" not in said


def test_several_mistakes_are_shown_at_once_and_nothing_connects(rig, device, capsys):
    rows = [resource(f"G{number}", hsl_mw='"high"') for number in range(22)]
    assert main([str(rig.write(source(device.url), *rows)), "--check"]) == 1
    lines = capsys.readouterr().err.splitlines()
    assert lines[1] == f"{rig.path}, line 13: resources.G1.hsl_mw: Expected a number, got text."
    assert (lines[20:], device.connections) == ([f"{rig.path}: and 2 more mistakes."], [])


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(protocols, "find_spec", lambda name: None if name == "asyncua" else name)
    said = refusal(tmp_path / "points.toml", FILE)
    assert (
        said
        == "line 7: sources.scada.url: This needs asyncua, which is not installed. In a clone: pip install '.[opcua]'"
    )


def test_a_file_that_is_absent_or_too_large_is_refused(tmp_path):
    with pytest.raises(BadFile, match="No such file"):
        load(tmp_path / "absent.toml")
    assert refusal(tmp_path / "large.toml", "#" * 2_000_001).endswith("It is over the limit of 2 MB.")


@pytest.mark.parametrize(
    "saved",
    [codecs.BOM_UTF8 + FILE.replace("\n", "\r\n").encode(), FILE.encode("utf-16"), FILE.encode("cp1252")],
    ids=["notepad", "powershell", "ansi"],
)
def test_a_file_as_windows_saves_it(tmp_path, saved):
    (tmp_path / "points.toml").write_bytes(saved)
    [row] = load(tmp_path / "points.toml").rows
    assert [point.name for point in row.points] == ["holding:0", "analog:1", "ns=2;s=HSL", "input:1", "input:2"]


def test_the_example_and_the_manuals_file_are_right(tmp_path):
    assert [row.name for row in load(ROOT / "deploy/gateway.toml").rows] == ["B1", "G1", "L1", "system"]
    (tmp_path / "points.toml").write_text((ROOT / "docs/gateway.md").read_text().split("```toml")[1].split("```")[0])
    assert [row.name for row in load(tmp_path / "points.toml").rows] == ["B1"]


def test_the_fields_and_statuses_are_the_servers():
    assert {*fields.RESOURCE_FIELDS, "resource", "measured_at"} == set(TelemetryRow.__struct_fields__)
    assert set(fields.SYSTEM_FIELDS) == set(SystemPoints.__struct_fields__)
    assert set(Status) - {Status.NA} == fields.STATUSES


def test_check_prints_raw_and_scaled_values_with_no_token_server_or_django(rig, device):
    device.holding.update({0: -375, **float32(120, 1), 3: 0xFFFF})
    row = resource(
        power_mw='[{ point = "holding:0", type = "int16", scale = 0.1 }, { point = "holding:0", type = "int16" }]',
        hsl_mw='{ point = "holding:1", type = "float32" }',
        rrs_mw='{ point = "holding:3", type = "uint16" }',
    )
    path = rig.write(source(device.url, more='heartbeat = { point = "holding:3" }'), row)
    script = "import sys; sys.modules['django'] = None; from ercot_ops.cli import main; main()"
    command = [sys.executable, "-c", script, "gateway", path, "--check"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, cwd=ROOT)
    assert (done.returncode, done.stderr, device.requests) == (1, "", [(1, 3, 0, 4)])
    assert done.stdout.splitlines() == [
        "Field        Point           Wire         Raw   Value  Quality",
        "heartbeat    site holding:3  FFFF       65535          good",
        "G1.status    constant                              ON",
        "G1.power_mw  site holding:0  FE89        -375   -37.5  good",
        "G1.power_mw  site holding:0  FE89        -375    -375  good",
        "G1.power_mw  sum                               -412.5",
        "G1.hsl_mw    site holding:1  42F0 0000    120     120  good",
        "G1.lsl_mw    constant                               0",
        'G1.rrs_mw    site holding:3  FFFF       65535          BAD: it holds the mark for "not implemented"',
        "",
        "Good points: 4 of 5. Nothing was posted.",
        "Rows that would be withheld: G1.",
    ]


def test_check_passes_only_if_every_source_answers(rig, device, dead_url, capsys):
    assert main([str(rig.write(source(device.url), resource())), "--check"]) == 0
    assert main([str(rig.write(source(dead_url), resource())), "--check"]) == 1
    assert f"Source site, {dead_url}, is down: it cannot be reached" in capsys.readouterr().out


def test_it_does_not_start_without_a_token(rig, device, monkeypatch, capsys):
    monkeypatch.delenv("ERCOT_OPS_TOKEN", raising=False)
    assert main([str(rig.write(source(device.url), resource()))]) == 2
    assert ("set ERCOT_OPS_TOKEN" in capsys.readouterr().err, device.connections) == (True, [])
