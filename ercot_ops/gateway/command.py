"""`ercot-ops gateway FILE [--check]`."""

import argparse
import asyncio
import logging
import os
import re
import signal
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

from ercot_ops.gateway.changes import log
from ercot_ops.gateway.checking import check
from ercot_ops.gateway.config import Config, load
from ercot_ops.gateway.posting import client_for
from ercot_ops.gateway.running import Gateway
from ercot_ops.gateway.toml_file import BadFile

TOKEN_VARIABLE = "ERCOT_OPS_TOKEN"


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="ercot-ops gateway",
        description="Poll plant devices by Modbus TCP, DNP3 or OPC UA, and post their telemetry. It never writes to "
        f"a device. The API token comes from {TOKEN_VARIABLE}.",
    )
    parser.add_argument("file", metavar="FILE", type=Path, help="the sources and points, in TOML")
    parser.add_argument("--check", action="store_true", help="read each point once, print it, and post nothing")
    options = parser.parse_args(arguments)
    try:
        config = load(options.file)
    except BadFile as error:
        print(error, file=sys.stderr)
        return 1

    logging.basicConfig(handlers=[logging.NullHandler()])  # the libraries would log a fault again at each poll
    if options.check:
        return _check(config)
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if not re.fullmatch(r"[!-~]+", token):
        print(f"ercot-ops gateway: set {TOKEN_VARIABLE} to the API token of a feed or a QSE.", file=sys.stderr)
        return 2
    _log_to_standard_error()
    asyncio.run(_run(config, token))
    return 0


def _check(config: Config) -> int:
    try:
        return 0 if asyncio.run(check(config)) else 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _log_to_standard_error() -> None:
    formatter = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    log.addHandler(handler)
    log.setLevel(logging.INFO)


async def _run(config: Config, token: str) -> None:
    async with client_for(config.server, token) as client:
        gateway = Gateway(config, client)
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, gateway.stop)
        counts = f"sources: {len(config.sources)}, rows: {len(config.rows)}"
        log.info("posting to %s every %g s; %s", config.server, config.poll_seconds, counts)
        server = urlsplit(config.server)
        if server.scheme == "http" and server.hostname not in ("127.0.0.1", "::1", "localhost"):
            log.warning("server: the token crosses the network unencrypted; use https")
        await gateway.run()
