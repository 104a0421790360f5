from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.urls import reverse

from capacity_monitor.queries import resources, snapshots
from capacity_monitor.rules import compliance
from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import rulebook_at
from ercot_ops.core.rules.market_time import HOUR, start_of_hour
from ercot_ops.core.rules.names import Service, some_of
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.core.rules.rulebooks import RESPONSIBILITIES
from ercot_ops.market import datasets
from ercot_ops.market.attention import Item
from ercot_ops.market.queries import hourly, positions
from ercot_ops.market.queries.registry import qses_for
from ercot_ops.market.rules.facts import NOISE_MW


class Compliance:
    """The present hour, for the QSEs that `user` may see."""

    def __init__(self, user: User, now: datetime) -> None:
        self.user, self.period = user, (start_of_hour(now), start_of_hour(now) + HOUR)
        self.readings = resources.readings(user, snapshots.latest_live(), now)

    def services(self) -> list[dict[str, Any]]:
        """Shortfalls first. A QSE with no telemetry, or with stale telemetry behind a service, is unknown."""
        codes = dict(qses_for(self.user).values_list("pk", "code"))
        carried = {
            (codes[pk], service): mw for (pk, service), mw in compliance.carried(self.readings.scan.usable).items()
        }
        held_rows = [row for row in self.readings.rows if row["is_stale"] or row["is_suspect"]]
        stale = {(row["qse"], s) for row in held_rows for s in Service if row[f"{s}_mw"]}
        held, rows = positions.positions_for(self.user, self.period), []
        for code, service in sorted({*carried, *((p.qse, p.service) for p in held.values())}):
            position, mw = held[code, self.period[0], service], carried.get((code, service))
            if mw or position.responsibility_mw or position.cop_mw:
                gap = None if mw is None else round(mw - max(position.responsibility_mw, 0), 3) + 0.0
                is_known = gap is not None and (code, service) not in stale
                state = "unknown" if not is_known else "short" if (gap or 0) <= -NOISE_MW else "covered"
                amounts = {"responsibility_mw": position.responsibility_mw, "cop_mw": position.cop_mw}
                rows.append(
                    {"qse": code, "service": service, **amounts, "telemetered_mw": mw, "gap_mw": gap, "state": state}
                )
        return sorted(rows, key=lambda row: ("short", "unknown", "covered").index(row["state"]))

    def statuses(self) -> list[dict[str, Any]]:
        """The Resources whose telemetered status departs from their COP."""
        planned = dict(hourly.visible(datasets.COPS, self.user, self.period).values_list("resource", "status"))
        return [
            {**row, "planned_status": planned[row["resource"]]}
            for row in self.readings.by_name()
            if row["resource"] in planned
            and compliance.departs_from_plan(
                planned=planned[row["resource"]],
                telemetered=row["status"],
                is_deploying_non_spin=self.readings.scan.edition.may_be_deploying(row),
            )
        ]


def telemetry_items(user: User, now: datetime) -> Iterator[Item]:
    found = Compliance(user, now)
    for row in found.services() if rulebook_at(now).has(RESPONSIBILITIES) else []:
        if row["state"] == "short":
            message = f"Telemetry is {show_mw(-row['gap_mw'])} MW short of your {row['service'].label} responsibility."
            yield Item("telemetry_short", "alarm", message, "See it", reverse("sufficiency-now"))
    for kind, rows, trouble, url in (
        (
            "status_differs",
            found.statuses(),
            "Telemetered status differs from the COP",
            reverse("sufficiency-statuses"),
        ),
        (
            "telemetry_stale",
            [r for r in found.readings.rows if r["is_stale"]],
            "Telemetry is stale",
            f"{reverse('resources')}?q=stale",
        ),
        (
            "telemetry_suspect",
            list(found.readings.suspect.values()),
            "Telemetry cannot be believed, and is not being used",
            reverse("suspect-resources"),
        ),
        (
            "telemetry_doubtful",
            [r for r in found.readings.rows if r["flags"] and not r["is_suspect"]],
            "Telemetry is doubtful",
            f"{reverse('resources')}?sort=concerns",
        ),
    ):
        if rows:
            names = some_of([row["resource"] for row in rows], most=3)
            yield Item(kind, "warn", f"{trouble}: {names}.", "See them", url)


def storage_items(user: User, now: datetime) -> Iterator[Item]:
    for row in resources.storage_readings(user, snapshots.latest_live(), now):
        name, url = row["resource"], reverse("resource", args=[row["resource"]])
        if row["state"] == "short":
            message = f"{name} is {show_mw(-row['spare_mwh'])} MWh short of the charge, or room, that its awards need."
            yield Item("storage_short", "alarm", message, "See it", url)
        elif row["state"] == "short_soon":
            message = (
                f"At its present power, {name} cannot back its awards in {row['minutes_until_short']:.0f} minutes."
            )
            yield Item("storage_short_soon", "warn", message, "See it", url)
