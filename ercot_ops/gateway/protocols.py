"""What the file may say of a source and its points under each protocol. A library is imported only once it is used."""

import os
import re
from collections.abc import Callable, Collection, Hashable
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, ClassVar
from urllib.parse import SplitResult, urlsplit

from msgspec import Meta, Struct

from ercot_ops.gateway.devices.base import Device
from ercot_ops.gateway.devices.registers import BIT_TABLES, FORMATS, LAST_ADDRESS, ORDERS, Register
from ercot_ops.gateway.toml_file import Mistake, one_of, table_as, under, value_as

Unit = Annotated[int, Meta(ge=0, le=255)]
LinkAddress = Annotated[int, Meta(ge=0, le=65519)]
Timeout = Annotated[float, Meta(ge=0.05, le=30)]

_NODE_ID = re.compile(
    r"(ns=\d{1,4};|nsu=[^;]+;)?"
    r"(i=\d{1,9}|s=.+|g=[\da-fA-F]{8}(-[\da-fA-F]{4}){3}-[\da-fA-F]{12}|b=[A-Za-z\d+/]+=*)",
    re.ASCII,
)


class PointTable(Struct, kw_only=True):
    point: str
    source: str | None = None
    scale: float | None = None
    min: float | None = None
    max: float | None = None
    map: dict[str, Any] | None = None
    type: str | None = None
    order: str | None = None
    unit: Unit | None = None
    exponent: str | None = None

    def refuse(self, keys: str, reason: str) -> None:
        for key in keys.split():
            if getattr(self, key) is not None:
                raise Mistake(reason, key)


class SourceTable(Struct, kw_only=True):
    default_port: ClassVar[int]
    library: ClassVar[str]
    install_with: ClassVar[str] = "pip install ."
    gives_text: ClassVar[bool] = False

    url: str
    heartbeat: dict[str, Any] | None = None
    connect_delay_seconds: Annotated[float, Meta(ge=0, le=30)] = 0

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""

    @property
    def port(self) -> int:
        return urlsplit(self.url).port or self.default_port

    def address(self, point: PointTable, *, is_quantity: bool, is_heartbeat: bool) -> Hashable:
        point.refuse("type order unit exponent", "Only a Modbus point has this key.")
        return self._address(point.point)

    def _address(self, point: str) -> Hashable:
        raise NotImplementedError

    def device(self, addresses: Collection[Any], folder: Path) -> Device:
        """It is not connected yet. Files are found from `folder`."""
        raise NotImplementedError


class ModbusTable(SourceTable, kw_only=True):
    default_port = 502
    library = "pymodbus"

    unit: Unit = 1
    order: str = "ABCD"
    max_registers: Annotated[int, Meta(ge=1, le=125)] = 125
    timeout_seconds: Timeout = 1

    def __post_init__(self) -> None:
        one_of(ORDERS, self.order, "an order", "order")

    def address(self, point: PointTable, *, is_quantity: bool, is_heartbeat: bool) -> Register:
        unit = self.unit if point.unit is None else point.unit
        table, number = _numbered(point.point, ("holding", "input", *BIT_TABLES), "point")
        if table in BIT_TABLES:
            point.refuse("type order exponent", f"A {table} point is one bit, and has no such key.")
            return Register(unit, table, number)
        if is_quantity and point.type is None:
            raise Mistake(f"A register does not say what it holds. Use one of: {', '.join(FORMATS)}.", "type")
        type_name = "uint16" if point.type is None else point.type
        order = self.order if point.order is None else point.order
        one_of(FORMATS, type_name, "a type", "type")
        one_of(ORDERS, order, "an order", "order")
        exponent = None if point.exponent is None else _numbered(point.exponent, [table], "exponent")[1]
        register = Register(unit, table, number, type_name, order, exponent, is_counter=is_heartbeat)
        if register.span[-1] > LAST_ADDRESS:
            raise Mistake(f"It runs past the last address, {LAST_ADDRESS}.", "point")
        if len(register.span) > self.max_registers:
            needed = f"It needs {len(register.span)} registers in one request"
            raise Mistake(
                f"{needed}, and max_registers is {self.max_registers}.", "exponent" if point.exponent else "type"
            )
        return register

    def device(self, addresses: Collection[Register], folder: Path) -> Device:
        from ercot_ops.gateway.devices.modbus import ModbusDevice

        return ModbusDevice(
            self.host, self.port, addresses, max_registers=self.max_registers, timeout=self.timeout_seconds
        )


class Dnp3Table(SourceTable, kw_only=True):
    default_port = 20000
    library = "dnp3"

    outstation: LinkAddress = 10
    master: LinkAddress = 1
    variation: int = 0
    timeout_seconds: Timeout = 2

    def __post_init__(self) -> None:
        one_of((0, 1, 2, 5, 6), self.variation, "a variation of group 30 that has quality flags", "variation")

    def _address(self, point: str) -> tuple[str, int]:
        return _numbered(point, ("analog", "analog_output", "binary"), "point")

    def device(self, addresses: Collection[tuple[str, int]], folder: Path) -> Device:
        from ercot_ops.gateway.devices.dnp3 import Dnp3Device

        return Dnp3Device(
            self.host,
            self.port,
            addresses,
            outstation=self.outstation,
            master=self.master,
            variation=self.variation,
            timeout=self.timeout_seconds,
        )


class OpcUaTable(SourceTable, kw_only=True):
    default_port = 4840
    library = "asyncua"
    install_with = "pip install '.[opcua]'"
    gives_text = True

    certificate: str | None = None
    private_key: str | None = None
    server_certificate: str | None = None
    user: str | None = None
    password_env: str | None = None
    timeout_seconds: Timeout = 4

    def __post_init__(self) -> None:
        if self.password_env and not self.server_certificate:
            raise Mistake("A password needs server_certificate, or any server could collect it.", "password_env")
        for together in (("certificate", "private_key", "server_certificate"), ("user", "password_env")):
            missing = [key for key in together if not getattr(self, key)]
            if 0 < len(missing) < len(together):
                raise Mistake(f"This key is required: {', '.join(together)} go together.", missing[0])
        if self.password_env and not os.environ.get(self.password_env):
            raise Mistake("The environment has no variable of this name.", "password_env")

    def _address(self, point: str) -> str:
        if not _NODE_ID.fullmatch(point):
            raise Mistake(f"{point!r} is not a node id, such as nsu=urn:plant;s=G1.MW or ns=2;i=1001.", "point")
        return point

    def device(self, addresses: Collection[str], folder: Path) -> Device:
        from ercot_ops.gateway.devices import opcua

        security = None
        if self.certificate:
            security = opcua.Security(
                self._loaded("certificate", folder, opcua.certificate_as_der),
                self._loaded("private_key", folder, opcua.key_as_der),
                self._loaded("server_certificate", folder, opcua.certificate_as_der),
            )
        login = (self.user, os.environ[self.password_env]) if self.user and self.password_env else None
        parts = urlsplit(self.url)
        url = parts.geturl() if parts.port else parts._replace(netloc=f"{parts.netloc}:{self.port}").geturl()
        return opcua.OpcUaDevice(url, addresses, timeout=self.timeout_seconds, security=security, login=login)

    def _loaded(self, key: str, folder: Path, as_der: Callable[[bytes], bytes]) -> bytes:
        path = folder / getattr(self, key)
        try:
            return as_der(path.read_bytes())
        except OSError as error:
            raise Mistake(f"{path}: {error.strerror}.", key) from error
        except (ValueError, TypeError) as error:
            raise Mistake(f"{path} is not a {key.replace('_', ' ')} in PEM or DER, unencrypted.", key) from error


PROTOCOLS: dict[str, type[SourceTable]] = {"modbus": ModbusTable, "dnp3": Dnp3Table, "opc.tcp": OpcUaTable}


def source_table(given: Any) -> SourceTable:
    if "url" not in value_as(dict, given):
        raise Mistake("This key is required.", "url")
    with under("url"):
        url = split_url(value_as(str, given["url"]), PROTOCOLS)
        protocol = PROTOCOLS[url.scheme]
        if protocol is not OpcUaTable and (url.path.strip("/") or url.query):
            raise Mistake("It holds only a host and a port. Other settings have keys of their own.")
        if find_spec(protocol.library) is None:
            raise Mistake(f"This needs {protocol.library}, which is not installed. In a clone: {protocol.install_with}")
    return table_as(protocol, given)


def split_url(text: str, schemes: Collection[str]) -> SplitResult:
    """No message repeats it, in case it holds a password."""
    try:
        url = urlsplit(text)
        is_whole = url.scheme in schemes and url.hostname and url.port != 0 and not re.search(r"\s", text)
    except ValueError:
        is_whole = False
    if not is_whole:
        raise Mistake(f"Expected {' or '.join(f'{scheme}://HOST:PORT' for scheme in schemes)}.")
    if "@" in url.netloc:
        raise Mistake("It may not hold a user or a password. Secrets come from the environment.")
    return url


def _numbered(text: str, kinds: Collection[str], key: str) -> tuple[str, int]:
    kind, _, number = text.partition(":")
    if kind not in kinds or not re.fullmatch(r"[0-9]{1,5}", number) or int(number) > LAST_ADDRESS:
        expected = " or ".join(f"{each}:N" for each in kinds)
        raise Mistake(f"Expected {expected}, with N from 0 to {LAST_ADDRESS}, got {text!r}.", key)
    return kind, int(number)
