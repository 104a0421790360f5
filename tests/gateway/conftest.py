import asyncio
import logging
import socket

import pytest

from tests.gateway.modbus_device import ModbusDevice
from tests.gateway.rig import Rig


@pytest.fixture(scope="module")
def runner():
    with asyncio.Runner() as running:
        yield running


@pytest.fixture
def rig(tmp_path, runner):
    made = Rig(tmp_path, runner)
    yield made
    made.close()


@pytest.fixture
def device():
    with ModbusDevice(holding={0: 100}, input={}, coil={}, discrete={}) as started:
        started.holding, started.input, started.coil, started.discrete = started.units[1].values()
        yield started


@pytest.fixture
def dead_url():
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        yield f"modbus://127.0.0.1:{not_listening.getsockname()[1]}"


@pytest.fixture
def logged(caplog):
    """Gives the gateway's lines since it was last asked."""
    caplog.set_level(logging.INFO, "ercot_ops.gateway")

    def lines():
        found = [record.getMessage() for record in caplog.records if record.name == "ercot_ops.gateway"]
        caplog.clear()
        return found

    return lines
