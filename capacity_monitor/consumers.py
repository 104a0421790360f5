from typing import Any

from channels.db import database_sync_to_async
from django.utils import timezone

from capacity_monitor.queries import snapshots
from capacity_monitor.queries.outlooks import outlook
from ercot_ops.core.roles import EVERYONE
from ercot_ops.core.web.sockets import Feed, NewestConsumer

MONITOR_GROUP = "monitor"


class MonitorConsumer(NewestConsumer):
    """Pushes each snapshot, never an older one after a newer."""

    roles = EVERYONE
    feed = Feed(MONITOR_GROUP)
    _sequence, _newest = -1, ""

    def hear(self, message: dict[str, Any]) -> None:
        if message["sequence"] > self._sequence:
            self._sequence, self._newest = message["sequence"], self._own_text(message)
            self.push()

    def _own_text(self, message: dict[str, Any]) -> str:
        is_of_others = "only_qse_id" in message and self.grant.user.qse_id not in (None, message["only_qse_id"])
        text: str = message["text_for_other_qses" if is_of_others else "text"]
        return text

    def take_newest(self) -> str:
        return self._newest

    async def deliver(self) -> None:
        self.hear(await _current_message())  # after joining the feed, so that nothing falls between the two
        await super().deliver()


@database_sync_to_async
def _current_message() -> dict[str, Any]:
    return outlook().message(snapshots.on_screens(), timezone.now())
