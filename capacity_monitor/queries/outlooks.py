"""What the monitor's totals mean from each seat. Nothing else in this app knows which seat is which."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.utils import timezone

from capacity_monitor.models import Snapshot, Source
from capacity_monitor.queries import published, snapshots, trends
from capacity_monitor.rules.editions import EDITIONS
from capacity_monitor.rules.standing import standing
from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.roles import Role
from ercot_ops.core.rules.rulebooks import ERCOTS_CALENDAR
from ercot_ops.core.rules.seats import FLEET, GRID, Seat
from ercot_ops.market.queries.representation import only_qse_id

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

    def shows_totals_to(self, user: User, since: datetime) -> bool:
        return True

    def document_for(self, user: User, snapshot: Snapshot | None, at: datetime) -> Document:
        return self.shown_to(user, self.document(snapshot, at))

    def shown_to(self, user: User, document: Document) -> Document:
        if "fleet" not in document or self.shows_totals_to(user, _computed_at(document)):
            return document
        return without_fleets_totals(document)

    def message(self, snapshot: Snapshot | None, at: datetime) -> Document:
        """For the monitor's sockets, each of which picks the text that its user may see."""
        document = self.document(snapshot, at)
        message = {"type": "snapshot", "sequence": document["sequence"], "text": json.dumps(document)}
        if "fleet" in document:
            message["only_qse_id"] = only_qse_id(_computed_at(document))
            message["text_for_other_qses"] = json.dumps(without_fleets_totals(document))
        return message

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

    def shows_totals_to(self, user: User, since: datetime) -> bool:
        """A QSE that took its own part from the totals of a few Resources would have the others'."""
        return user.role != Role.QSE or (user.qse_id is not None and user.qse_id == only_qse_id(since))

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


def without_fleets_totals(document: Document) -> Document:
    """Of a monitor document or a row of history. It keeps its shape."""
    if "fleet" not in document:
        return document
    fleet = {name: dict.fromkeys(of) if isinstance(of, dict) else None for name, of in document["fleet"].items()}
    hidden = {**document, "fleet": fleet}
    if "stale" in document:
        hidden["stale"] = {**document["stale"], "hsl_mw": None, "prc_mw": None}
    return hidden


def _computed_at(document: Document) -> datetime:
    return datetime.fromisoformat(document["computed_at"]) if document["computed_at"] else timezone.now()


_OUTLOOKS = {outlook.seat: outlook for outlook in (Outlook(), FleetOutlook())}


def outlook() -> Outlook:
    return _OUTLOOKS[seat_in_force()]
