"""Other people's protocol servers, on loopback. As a process, each prints the kind of every request that it gets."""

import asyncio
import gc
import json
import re
import subprocess
import sys
import threading
import time
from pathlib import Path

from tests.gateway.modbus_device import ModbusDevice

PLANT_URI = "urn:plant"
SCHEMES = {"modbus": "modbus", "pymodbus": "modbus", "dnp3": "dnp3", "opcua": "opc.tcp"}


class Server:
    """Can be killed, and started again on the same port."""

    def __init__(self, kind, port, folder):
        self.kind, self.port, self._log = kind, port, folder / f"{kind}-{port}.log"
        self.url = f"{SCHEMES[kind]}://127.0.0.1:{port}"
        self._starts, self._process = 0, None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self, **values):
        command = [sys.executable, "-m", __name__, self.kind, str(self.port), json.dumps(values)]
        with self._log.open("a") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log, cwd=Path(__file__).parents[2])
        self._starts += 1
        deadline = time.monotonic() + 60
        while self._log.read_text().count("listening\n") < self._starts:
            assert self._process.poll() is None, self._log.read_text()
            assert time.monotonic() < deadline, "it never started"
            time.sleep(0.05)

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    @property
    def requests(self):
        return set(re.findall(r"^request (.*)$", self._log.read_text(), re.MULTILINE))


def say(line):
    sys.stdout.write(f"{line}\n")
    sys.stdout.flush()


def modbus(port, holding):
    with ModbusDevice(port, holding=dict(enumerate(holding)), on_request=lambda request: say(f"request {request[1]}")):
        say("listening")
        threading.Event().wait()


def pymodbus(port, holding):
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    def note(is_sending, message):
        if not is_sending:
            say(f"request {message.function_code}")
        return message

    async def serve():
        device = SimDevice(1, [SimData(0, values=holding, datatype=DataType.REGISTERS)])
        await ModbusTcpServer(device, address=("127.0.0.1", port), trace_pdu=note).serve_forever(background=True)
        say("listening")
        await asyncio.Event().wait()

    asyncio.run(serve())


def dnp3(port, analog, analog_output=(), binary=(), unsolicited=False):
    """Each point is [value, flags]. The outstation is OpenDNP3, which shares no code with our master."""
    import opendnp3 as dnp

    class Log(dnp.ILogHandler):
        def log(self, module, name, level, location, message):
            if asked := re.search(r"FUNC: (\w+)|^(\d{3},\d{3}) ", message):
                say(f"request {asked[1] or asked[2]}")

    class Application(dnp.IOutstationApplication):
        def SupportsWriteAbsoluteTime(self):  # noqa: N802
            return True

    log, commands, application = Log(), dnp.ICommandHandler(), Application()
    manager = dnp.DNP3Manager(1, log)
    received = dnp.LogLevels(dnp.flags.APP_HEADER_RX.value | dnp.flags.APP_OBJECT_RX.value)
    endpoint = dnp.IPEndpoint("127.0.0.1", port)
    channel = manager.AddTCPServer("server", received, dnp.ServerAcceptMode.CloseExisting, endpoint, None)
    config = dnp.OutstationStackConfig(dnp.DatabaseConfig(len(analog)))
    config.link.LocalAddr, config.link.RemoteAddr = 10, 1
    config.outstation.params.allowUnsolicited = unsolicited
    outstation = channel.AddOutstation("outstation", commands, application, config)
    updates = dnp.UpdateBuilder()
    for kind, points in ((dnp.Analog, analog), (dnp.AnalogOutputStatus, analog_output), (dnp.Binary, binary)):
        for index, (value, flags) in enumerate(points):
            point = kind(value)
            point.flags = dnp.Flags(flags | (0x80 if value is True else 0))  # a binary's state is a flag
            updates.Update(point, index)
    outstation.Apply(updates.Build())
    outstation.Enable()
    say("listening")
    threading.Event().wait()


async def opcua_server(port, values, namespaces_before=0, user_manager=None):
    """Not started yet. Any client may write its variables."""
    from asyncua import Server, ua

    server = Server(user_manager=user_manager)
    gc.disable()  # which would take much of the time that the standard's nodes take to load
    try:
        await server.init()
    finally:
        gc.enable()
    server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    for number in range(namespaces_before):
        await server.register_namespace(f"urn:other:{number}")
    index = await server.register_namespace(PLANT_URI)
    for name, value in values.items():
        variable = await server.nodes.objects.add_variable(ua.NodeId(name, index), f"{index}:{name}", value)
        await variable.set_writable()
    return server


def opcua(port, values, namespaces_before=0):
    from asyncua import ua
    from asyncua.server.uaprocessor import UaProcessor

    process = UaProcessor._process_message

    def note(self, type_id, *rest):
        say(f"request {ua.ObjectIdNames[type_id.Identifier].partition('Request')[0]}")
        return process(self, type_id, *rest)

    async def serve():
        await (await opcua_server(port, values, namespaces_before)).start()
        say("listening")
        await asyncio.Event().wait()

    UaProcessor._process_message = note
    asyncio.run(serve())


if __name__ == "__main__":
    globals()[sys.argv[1]](int(sys.argv[2]), **json.loads(sys.argv[3]))
