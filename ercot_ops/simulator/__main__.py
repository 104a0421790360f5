"""The simulated QSEs. They are clients like any other: all they know of ercot-ops is its public API."""

import os
import sys
import time
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, cast

import httpx
import msgspec
from redis import Redis, RedisError

from ercot_ops.core.data_folder import data_folder
from ercot_ops.core.rules.market_time import SETTLEMENT_INTERVAL, operating_day, start_of_hour, start_of_interval
from ercot_ops.simulator import scenario
from ercot_ops.simulator.fleet import PORTAL_QSE

MOST_ACKNOWLEDGEMENTS_IN_A_SCAN = 30


class Participants:
    def __init__(self, address: str) -> None:
        stored = scenario.Credentials.path(data_folder()).read_bytes()
        self.tokens = msgspec.json.decode(stored, type=scenario.Credentials)
        self.api = httpx.Client(base_url=f"{address}/api/v1/", timeout=10, trust_env=False)
        self.buttons = Redis.from_url(os.environ["REDIS_URL"], socket_timeout=1, retry=None, decode_responses=True)
        self.last_instruction = 0
        self.scheduled_until: datetime | None = None
        self.sasms_answered: set[int] = set()
        self.to_acknowledge: dict[int, tuple[float, str]] = {}  # by id: when, and by which QSE
        self.grid = scenario.new_grid(scenario.chosen_rulebook())
        deque(scenario.history(self.grid), maxlen=0)
        self.advanced_at = time.monotonic()

    def scan(self) -> None:
        """One cycle, with the QSEs' posts spread over it as they would be in life."""
        started = time.monotonic()
        self._take_instructions()
        self._take_schedules()
        self._answer_sasms()
        with suppress(RedisError):
            for command in cast(list[str] | None, self.buttons.lpop(scenario.COMMANDS_KEY, 20)) or []:
                scenario.apply(command, self.grid)
        self.grid.advance(started - self.advanced_at)  # by the clock, so a slow machine keeps the same story
        self.advanced_at = started

        posts: list[tuple[str, dict[str, Any]]] = [(self.tokens.feed, {"system": self.grid.system_points()})]
        posts += [(self.tokens.by_qse[qse], {"resources": rows}) for qse, rows in self.grid.rows_by_qse().items()]
        for sent, (token, body) in enumerate(posts, start=1):
            content = msgspec.json.encode({"measured_at": datetime.now(UTC), **body})
            self.api.post("telemetry/", content=content, headers=_headers(token)).raise_for_status()
            time.sleep(max(started + scenario.SCAN_SECONDS * sent / len(posts) - time.monotonic(), 0))

    def _take_instructions(self) -> None:
        for instruction in self._read("instructions/", after=self.last_instruction):
            self.grid.obey(instruction, now=datetime.now(UTC))
            self.last_instruction, qse = instruction["id"], instruction["qse"]
            if qse in self.tokens.by_qse and qse not in self.grid.deaf_qses and not instruction["acknowledged_at"]:
                # The portal's QSE leaves time for a person to do it.
                self.to_acknowledge[instruction["id"]] = time.monotonic() + (100 if qse == PORTAL_QSE else 0), qse
        due = [
            (pk, qse)
            for pk, (at, qse) in self.to_acknowledge.items()
            if at <= time.monotonic() and qse not in self.grid.silent_qses
        ]
        for pk, qse in due[:MOST_ACKNOWLEDGEMENTS_IN_A_SCAN]:
            self.api.post(
                f"instructions/{pk}/acknowledge/", headers=_headers(self.tokens.by_qse[qse])
            ).raise_for_status()
            del self.to_acknowledge[pk]

    def _take_schedules(self) -> None:
        """Each portfolio's for the next Settlement Interval, once."""
        now = datetime.now(UTC)
        start = start_of_interval(now) + SETTLEMENT_INTERVAL
        if start == self.scheduled_until:
            return
        for qse, portfolio in self.grid.portfolios.items():
            by_zone = [
                row["mw"]
                for row in self._read("zone-schedules/", qse=qse, day=operating_day(start).isoformat(), limit=5000)
                if datetime.fromisoformat(row["interval_start"]) == start_of_hour(start)
                and row["interval"] == start.minute // 15 + 1
            ]
            if by_zone:
                portfolio.follow_schedule(sum(by_zone), interval_start=self.grid.time + (start - now).total_seconds())
        self.scheduled_until = start

    def _read(self, route: str, **query: Any) -> Any:
        return (
            self.api.get(route, params=query, headers=_headers(self.tokens.reader)).raise_for_status().json()["results"]
        )

    def _answer_sasms(self) -> None:
        """Each QSE but the portal's adds its awards to its COPs."""
        for sasm in self._read("sasms/", limit=5):
            if sasm["stage"] == "posted" and sasm["id"] not in self.sasms_answered:
                self.sasms_answered.add(sasm["id"])
                for offer in self._read(f"sasms/{sasm['id']}/offers/", limit=5000):
                    if offer["awards"] and offer["qse"] != PORTAL_QSE:
                        self._add_to_cop(offer)

    def _add_to_cop(self, offer: dict[str, Any]) -> None:
        day = operating_day(datetime.fromisoformat(offer["interval_start"]))
        for cop in self._read("cops/", resource=offer["resource"], day=day.isoformat()):
            if cop["interval_start"] == offer["interval_start"]:
                cop |= {f"{service}_mw": round(cop[f"{service}_mw"] + mw, 1) for service, mw in offer["awards"].items()}
                self.api.post("cops/", json=cop, headers=_headers(self.tokens.by_qse[offer["qse"]])).raise_for_status()


def _headers(token: str) -> dict[str, str]:
    return {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}


def main(address: str) -> None:
    participants = Participants(address)
    while True:
        try:
            participants.scan()
        except httpx.TransportError:  # the server is starting or restarting
            time.sleep(0.5)
        except httpx.HTTPStatusError as error:
            print(f"simulator: {error.response.status_code} {error.response.text[:200]}", file=sys.stderr)
            time.sleep(scenario.SCAN_SECONDS)


if __name__ == "__main__":
    main(sys.argv[1])
