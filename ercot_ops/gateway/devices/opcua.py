"""OPC UA, by polling the Read service."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass, field

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography import x509
from cryptography.hazmat.primitives import serialization

from ercot_ops.gateway.devices.base import Readings
from ercot_ops.gateway.points import Reading, Value

MOST_NODES_AT_ONCE = 100  # small servers refuse a larger read
FAREWELL_SECONDS = 1  # a hung server never confirms that the session is closed
SESSION_SECONDS = 60  # how long a server keeps the session of a lost connection. Many allow only a few


@dataclass(frozen=True)
class Security:
    """Each is in DER."""

    certificate: bytes
    private_key: bytes = field(repr=False)
    server_certificate: bytes


def certificate_as_der(content: bytes) -> bytes:
    load = x509.load_pem_x509_certificate if b"-----BEGIN" in content else x509.load_der_x509_certificate
    return load(content).public_bytes(serialization.Encoding.DER)


def key_as_der(content: bytes) -> bytes:
    load = serialization.load_pem_private_key if b"-----BEGIN" in content else serialization.load_der_private_key
    plain = serialization.NoEncryption()
    return load(content, None).private_bytes(serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, plain)


class OpcUaDevice:
    _client: Client

    def __init__(
        self,
        url: str,
        addresses: Iterable[str],
        *,
        timeout: float,
        security: Security | None = None,
        login: tuple[str, str] | None = None,
    ) -> None:
        self._url, self._addresses, self._timeout = url, list(addresses), timeout
        self._security, self._login = security, login
        self._nodes: dict[str, ua.NodeId] = {}

    async def open(self) -> None:
        self._nodes = {}  # a namespace's index may differ on each connection
        self._client = client = Client(self._url, self._timeout, watchdog_intervall=SESSION_SECONDS)
        client.name = client.description = "ercot-ops gateway"
        client.session_timeout = SESSION_SECONDS * 1000
        if self._security:
            client.application_uri = _application_uri(self._security.certificate) or client.application_uri
            await client.set_security(
                SecurityPolicyBasic256Sha256,
                self._security.certificate,
                self._security.private_key,
                server_certificate=self._security.server_certificate,
                mode=ua.MessageSecurityMode.SignAndEncrypt,
            )
        if self._login:
            client.set_user(self._login[0])
            client.set_password(self._login[1])
        await client.connect()

    async def close(self) -> None:
        try:
            async with asyncio.timeout(FAREWELL_SECONDS):
                await self._client.disconnect()
        finally:
            self._client.disconnect_socket()

    async def read(self) -> AsyncIterator[Readings]:
        if len(self._nodes) < len(self._addresses):  # a server that is starting may add a namespace later
            self._resolve(await self._client.get_namespace_array())
            unresolved = Reading(time.time(), fault="the server has no such namespace")
            yield {address: unresolved for address in self._addresses if address not in self._nodes}
        addresses = list(self._nodes)
        for start in range(0, len(addresses), MOST_NODES_AT_ONCE):
            some, at = addresses[start : start + MOST_NODES_AT_ONCE], time.time()
            results = await self._client.read_attributes([self._client.get_node(self._nodes[each]) for each in some])
            yield {address: _reading(result, at) for address, result in zip(some, results, strict=True)}

    def _resolve(self, namespaces: list[str]) -> None:
        for address in self._addresses:
            uri, _, identifier = address.removeprefix("nsu=").partition(";")
            if not address.startswith("nsu="):
                self._nodes[address] = ua.NodeId.from_string(address)
            elif uri in namespaces:
                self._nodes[address] = ua.NodeId.from_string(f"ns={namespaces.index(uri)};{identifier}")


def _reading(result: ua.DataValue, at: float) -> Reading:
    status = result.StatusCode or ua.StatusCode()  # Good is left out on the wire
    value = result.Value.Value if result.Value else None
    raw = value if isinstance(value, Value) else None
    if not status.is_good():
        return Reading(at, raw, f"its status is {status.name}")
    if raw is None and value is not None:
        return Reading(at, fault=f"it holds a {type(value).__name__}, not one number or text")
    return Reading(at, raw, detail=status.name)


def _application_uri(certificate: bytes) -> str | None:
    """A server refuses a client whose URI is not the one in its certificate."""
    for extension in x509.load_der_x509_certificate(certificate).extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            return next(iter(extension.value.get_values_for_type(x509.UniformResourceIdentifier)), None)
    return None
