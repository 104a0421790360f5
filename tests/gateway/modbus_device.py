"""A Modbus TCP device on loopback, written from the specification with no library, and with the faults of real ones."""

import socket
import struct
import threading
import time
from contextlib import suppress

TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3


def float32(value, address):
    return dict(enumerate(struct.unpack(">2H", struct.pack(">f", value)), start=address))


class ModbusDevice:
    """`units` is {unit: {table: {address: a word, or a function that gives one}}}. Any other unit is silent."""

    most_registers = 125
    is_hung = False
    is_bridge = False  # says so when a unit is silent
    ignores_bad_addresses = False
    deaf_seconds = 0  # after each connection
    loses_first_request = False
    reply_seconds = 0

    def __init__(self, port=0, units=None, on_request=None, **tables):
        self.units, self.port = units or {1: tables}, port
        self.requests = []  # (unit, function, address, count)
        self.connections, self.turned_away = [], 0
        self._on_request = on_request or self.requests.append

    def __enter__(self):
        self._listener = socket.create_server(("127.0.0.1", self.port))
        self.port = self._listener.getsockname()[1]
        self.url = f"modbus://127.0.0.1:{self.port}"
        self._is_free = threading.Lock()
        self._accepting = threading.Thread(target=self._accept, daemon=True)
        self._accepting.start()
        return self

    def __exit__(self, *_):
        for each in (self._listener, *self.connections):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self._accepting.join(5)

    def tamper(self, reply):
        return reply

    def _accept(self):
        with suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                if self._is_free.acquire(timeout=0.2):  # it takes one client at a time
                    self.connections.append(connection)
                    threading.Thread(target=self._serve, args=[connection], daemon=True).start()
                else:
                    self.turned_away += 1
                    connection.close()

    def _serve(self, connection):
        hears_from, is_lost = time.monotonic() + self.deaf_seconds, self.loses_first_request
        with suppress(OSError), connection, connection.makefile("rb") as stream:
            while len(header := stream.read(7)) == 7:
                transaction, _, length, unit = struct.unpack(">HHHB", header)
                request = struct.unpack(">BHH", stream.read(length - 1).ljust(5, b"\0")[:5])
                self._on_request((unit, *request))
                is_heard = not (is_lost or self.is_hung or time.monotonic() < hears_from)
                is_lost = False
                if is_heard and (reply := self._reply(unit, *request)):
                    reply = self.tamper(reply)
                    time.sleep(self.reply_seconds)
                    connection.sendall(struct.pack(">HHHB", transaction, 0, len(reply) + 1, unit) + reply)
        self._is_free.release()

    def _reply(self, unit, function, start, count):
        if unit not in self.units:
            return bytes([function | 0x80, 11]) if self.is_bridge else None
        if function not in TABLES:
            return bytes([function | 0x80, ILLEGAL_FUNCTION])
        if not 1 <= count <= self.most_registers:
            return bytes([function | 0x80, ILLEGAL_VALUE])
        table, addresses = self.units[unit].get(TABLES[function], {}), range(start, start + count)
        if any(address not in table for address in addresses):
            return None if self.ignores_bad_addresses else bytes([function | 0x80, ILLEGAL_ADDRESS])
        values = [table[address]() if callable(table[address]) else table[address] for address in addresses]
        if function <= 2:
            data = sum(bit << place for place, bit in enumerate(values)).to_bytes((count + 7) // 8, "little")
        else:
            data = struct.pack(f">{count}H", *(value & 0xFFFF for value in values))
        return bytes([function, len(data)]) + data
