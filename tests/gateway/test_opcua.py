from datetime import UTC, datetime
from time import time

import pytest
from asyncua import ua
from asyncua.crypto.cert_gen import setup_self_signed_certificate
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.crypto.validator import CertificateValidator, CertificateValidatorOptions
from cryptography.x509.oid import ExtendedKeyUsageOID

from ercot_ops.launcher.valkey import free_port
from tests.gateway.rig import resource, source
from tests.gateway.servers import PLANT_URI, opcua_server

VALUES = {"MW": 12.5, "Status": "ONREG", "Armed": True, "List": [1.0, 2.0], **{f"P{n}": n for n in range(150)}}


class Users:
    def get_user(self, iserver, username=None, password=None, certificate=None):
        return User(UserRole.User) if username is None or (username, password) == ("reader", "s3cret") else None


@pytest.fixture(scope="module")
def server(runner, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("opcua"), free_port()

    async def start():
        started = await opcua_server(port, VALUES, user_manager=Users())
        uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
        for name, uri in (("server", started.get_application_uri()), ("gateway", "urn:gateway")):
            await setup_self_signed_certificate(folder / f"{name}.pem", folder / f"{name}.der", uri, "test", uses, {})
        await started.load_certificate(folder / "server.der")
        await started.load_private_key(folder / "server.pem")
        policies = ua.SecurityPolicyType
        started.set_security_policy([policies.NoSecurity, policies.Basic256Sha256_SignAndEncrypt])
        started.set_certificate_validator(CertificateValidator(CertificateValidatorOptions.URI))
        await started.start()
        return started

    running = runner.run(start())
    running.url, running.folder = f"opc.tcp://127.0.0.1:{port}", folder
    yield running
    runner.run(running.stop())


@pytest.fixture
def rig(server, rig):
    """Closes before the server does."""
    return rig


def at(name, uri=PLANT_URI):
    return f'{{ point = "nsu={uri};s={name}" }}'


def test_numbers_text_and_truths_in_more_than_one_read(rig, server):
    total = f"[{', '.join(at(f'P{n}') for n in range(150))}]"
    row = resource(power_mw='{ point = "ns=2;s=MW" }', status=at("Status"), relay_armed=at("Armed"), hsl_mw=total)
    rig.load(source(server.url), row)
    assert rig.poll()["G1"] == {"status": "ONREG", "power_mw": 12.5, "relay_armed": True, "hsl_mw": 11175, "lsl_mw": 0}


@pytest.mark.parametrize(
    ("status", "is_used"),
    [("Good", True), ("GoodLocalOverride", True), ("UncertainLastUsableValue", False), ("BadSensorFailure", False)],
)
def test_only_a_good_value_is_used_and_its_own_time_is_not(rig, server, logged, status, is_used):
    value = ua.DataValue(ua.Variant(12.5), ua.StatusCode(status), SourceTimestamp=datetime(2001, 1, 1, tzinfo=UTC))
    rig.run(server.write_attribute_value(ua.NodeId("MW", 2), value))
    rig.load(source(server.url), resource(power_mw=at("MW")))
    before, samples = time(), rig.samples()
    rig.run(server.write_attribute_value(ua.NodeId("MW", 2), ua.DataValue(ua.Variant(12.5))))
    if is_used:
        assert samples["G1"].values["power_mw"] == 12.5
        assert before <= samples["G1"].at <= time()
    else:
        assert samples == {}
        assert logged()[-1].endswith(f"its status is {status})")


@pytest.mark.parametrize(
    ("point", "fault"),
    [
        (at("Nothing"), "its status is BadNodeIdUnknown"),
        (at("MW", "urn:elsewhere"), "the server has no such namespace"),
        (at("List"), "it holds a list"),
        (at("Status"), "'ONREG' is not a number"),
    ],
)
def test_a_bad_node_spoils_only_its_own_row(rig, server, logged, point, fault):
    rig.load(source(server.url), resource(power_mw=point), resource("G2", power_mw=at("MW")))
    assert rig.power() == {"G2": 12.5}
    assert fault in logged()[-1]


@pytest.mark.parametrize(
    ("trusted", "password", "sent"),
    [("server", "s3cret", {"G1": 12.5}), ("server", "guess", {}), ("gateway", "s3cret", {})],
)
def test_a_login_needs_its_password_and_the_server_that_is_trusted(
    rig, server, logged, monkeypatch, trusted, password, sent
):
    monkeypatch.setenv("PLANT_PASSWORD", password)
    security = f"""
        certificate = "{server.folder}/gateway.der"
        private_key = "{server.folder}/gateway.pem"
        server_certificate = "{server.folder}/{trusted}.der"
        user = "reader"
        password_env = "PLANT_PASSWORD"
        timeout_seconds = {4 if trusted == "server" else 0.5}
    """
    rig.load(source(server.url, more=security), resource(power_mw=at("MW")))
    assert rig.power() == sent
    assert password not in "".join(logged())
