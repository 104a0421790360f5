"""The desk's parts of the console."""

from collections.abc import Callable
from functools import lru_cache

from django.db.models import Max

from capacity_monitor.console.parts import Audience, Basis, Part, drawn
from capacity_monitor.models import Source
from deployments.models import Acknowledgement, Instruction
from deployments.queries.desk import Desk
from deployments.queries.own_instructions import OwnInstructions, by_qse
from ercot_ops.core.roles import PEOPLE, QSES, STAFF
from ercot_ops.core.rules.rulebooks import RRS_RELEASE
from ercot_ops.core.rules.seats import FLEET, GRID, MARKET_OPERATION

CONDITION_PANELS = {GRID: "deployments/live/condition.html", FLEET: "deployments/live/published_condition.html"}


def _desk(basis: Basis) -> Desk:
    is_ours = basis.snapshot is not None and basis.snapshot.source == Source.LIVE
    return Desk(basis.now, latest=basis.snapshot if is_ours else None)


def _panel(name: str, needs: str = "") -> Callable[[Basis, Audience], str | None]:
    def value(basis: Basis, audience: Audience) -> str | None:
        desk = basis.once(_desk)
        applies = desk.rulebook.has(needs) and desk.seat.has(MARKET_OPERATION)
        return drawn(f"deployments/live/{name}.html", audience, desk=desk) if applies else None

    return value


def _condition(basis: Basis, audience: Audience) -> str:
    return drawn(CONDITION_PANELS[basis.once(_desk).seat], audience)


def _every_qses_own(basis: Basis) -> dict[int, OwnInstructions]:
    return by_qse(basis.once(_desk))


def _own_instructions(basis: Basis, audience: Audience) -> str:
    return _drawn_for_qse(audience, basis.once(_every_qses_own).get(audience.qse_id or 0, OwnInstructions()))


@lru_cache(maxsize=1024)  # a hundred QSEs may be watching, and what each is told seldom changes
def _drawn_for_qse(audience: Audience, own: OwnInstructions) -> str:
    return drawn("deployments/live/own_instructions.html", audience, own=own)


def _activity(basis: Basis) -> list[int | None]:
    """It changes with each instruction and acknowledgement, which tells lists of them to load again."""
    return [model.objects.aggregate(newest=Max("pk"))["newest"] for model in (Instruction, Acknowledgement)]


PARTS = (
    Part("condition", PEOPLE, _condition),
    Part("procedure", STAFF, _panel("procedure")),
    Part("release_checks", STAFF, _panel("release_checks", RRS_RELEASE)),
    Part("recall_checks", STAFF, _panel("recall_checks", RRS_RELEASE)),
    Part("frequency_checks", STAFF, _panel("frequency_checks", RRS_RELEASE)),
    Part("load_checks", STAFF, _panel("load_checks")),
    Part("own_instructions", QSES, _own_instructions, is_by_qse=True),
    Part("activity", STAFF, lambda basis, audience: basis.once(_activity)),
)
