"""The simulated owner's plant gateway. All it knows of ercot-ops is the public API."""

import sys
import time
from datetime import UTC, datetime

import httpx
import msgspec

from ercot_ops.core.data_folder import data_folder
from ercot_ops.simulator import scenario
from ercot_ops.simulator.owner import batteries


def main(address: str) -> None:
    tokens = msgspec.json.decode(scenario.Credentials.path(data_folder()).read_bytes(), type=scenario.Credentials)
    headers = {"Authorization": f"Bearer {tokens.feed}", "Content-Type": "application/json"}
    with httpx.Client(base_url=f"{address}/api/v1/", headers=headers, timeout=10, trust_env=False) as api:
        while True:
            try:
                reply = api.post("telemetry/", content=msgspec.json.encode(batteries.post_at(datetime.now(UTC))))
            except httpx.TransportError:  # the server is starting or restarting
                time.sleep(0.5)
                continue
            if reply.is_error:
                print(f"simulator: {reply.status_code} {reply.text[:200]}", file=sys.stderr)
            time.sleep(scenario.SCAN_SECONDS)


if __name__ == "__main__":
    main(sys.argv[1])
