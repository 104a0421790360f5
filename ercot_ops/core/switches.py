"""Parts of the product that may be absent: a parameter turns them on, or the rulebook or the seat lacks them."""

from django.http import Http404
from django.utils import timezone

from ercot_ops.core.queries.parameters import parameters_at, rulebook_at, seat_in_force
from ercot_ops.core.rules.rulebooks import PARTS
from ercot_ops.core.rules.seats import SEAT_PARTS

ZONAL = "zonal_services"


def is_on(switch: str) -> bool:
    if switch in PARTS:
        return rulebook_at(timezone.now()).has(switch)
    if switch in SEAT_PARTS:
        return seat_in_force().has(switch)
    return not switch or bool(parameters_at(timezone.now())[switch])


def refusal(switch: str) -> str:
    if switch in PARTS:
        return rulebook_at(timezone.now()).refusal(switch)
    if switch in SEAT_PARTS:
        return seat_in_force().refusal(switch)
    return f"This part is turned off. An admin turns it on with the parameter {switch}."


def require(switch: str) -> None:
    if not is_on(switch):
        raise Http404(refusal(switch))
