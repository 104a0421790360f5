"""What the monitor's totals mean from each seat. Nothing else in this app knows which seat is which."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from capacity_monitor.models import Snapshot, Source
from capacity_monitor.queries import published, snapshots, trends
from capacity_monitor.rules.editions import EDITIONS
from capacity_monitor.rules.standing import standing
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.rules.rulebooks import ERCOTS_CALENDAR
from ercot_ops.core.rules.seats import FLEET, GRID, Seat

Document = dict[str, Any]

_FLEETS_OWN = ("prc_mw", "prc_terms", "spinning_reserve_mw", "headroom_mw", "tiles")
_OF_THE_GRID = (*_FLEETS_OWN, "margin_mw", "thresholds", "lines", "standing")


class Outlook:
    """The registered Resources are the whole grid, so their totals are the grid's."""

    seat: Seat = GRID
    charts_ercots_prc = False
    history_columns: Mapping[str, str] = {
        "prc_mw": "PRC, MW",
        "margin_mw": "Margin, MW",
        "spinning_reserve_mw": "Spinning reserve, MW",
    }

    def document(self, snapshot: Snapshot | None, at: datetime) -> Document:
        """What the monitor route and its sockets send."""
        return {**snapshots.document(snapshot, at), "seat": self.seat.name}

    def public_document(self, at: datetime) -> Document:
        return snapshots.document(snapshots.live_at(at), at)

    def chart_period(self, period: Document) -> Document:
        return period

    def history_row(self, row: Document) -> Document:
        return row

    def projections(self, now: datetime) -> list[Document]:
        return trends.projections(now)


class FleetOutlook(Outlook):
    """The totals are one owner's. A figure of the grid is what ERCOT has lately published, or is unknown."""

    seat = FLEET
    charts_ercots_prc = True
    history_columns = {"prc_mw": "The fleet’s PRC, MW", "spinning_reserve_mw": "The fleet’s spinning reserve, MW"}

    def document(self, snapshot: Snapshot | None, at: datetime) -> Document:
        own = super().document(snapshot, at)
        if own["source"] == Source.ERCOT:
            return own
        grid = self.public_document(at)
        return {
            **own,
            **{name: grid[name] for name in _OF_THE_GRID},
            "fleet": {name: own[name] for name in _FLEETS_OWN},
        }

    def public_document(self, at: datetime) -> Document:
        rulebook, latest = ERCOTS_CALENDAR.at(at), snapshots.in_force_at(at, is_ercots=True)
        grid = snapshots.document(latest if snapshots.quality(latest, at) == "good" else None, at, rulebook=rulebook)
        prc_mw = published.prc_at(at)  # either of its two documents may be the newer
        grid |= {"prc_mw": prc_mw, "quality": "no_data" if prc_mw is None else "good", "source": Source.ERCOT.value}
        grid["standing"]["prc"] = standing(prc_mw, EDITIONS[rulebook.name].thresholds["prc_mw"], grid["thresholds"])
        return grid

    def chart_period(self, period: Document) -> Document:
        return {**period, "source": Source.ERCOT, "is_ercots_alone": True}

    def history_row(self, row: Document) -> Document:
        if row["source"] == Source.ERCOT:
            return row
        own = {name: row[name] for name in self.history_columns}
        return {**row, **dict.fromkeys(Outlook.history_columns), "fleet": own}

    def projections(self, now: datetime) -> list[Document]:
        return []


_OUTLOOKS = {outlook.seat: outlook for outlook in (Outlook(), FleetOutlook())}


def outlook() -> Outlook:
    return _OUTLOOKS[seat_in_force()]
