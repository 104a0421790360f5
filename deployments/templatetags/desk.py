from datetime import datetime
from decimal import Decimal

from django.template import Context, Library
from django.utils import timezone

from deployments.models import Clock, GridLevel, Instruction
from deployments.queries import conditions, decisions, instructions
from deployments.queries.desk import Desk
from deployments.queries.own_instructions import OwnInstructions, by_qse
from deployments.views.panels import desk_on_page
from ercot_ops.core.models import User
from ercot_ops.core.rules.names import Service
from ercot_ops.market.queries import notices

register = Library()
register.simple_tag(decisions.grid_level)


@register.simple_tag
def published_level() -> GridLevel | None:
    return conditions.published_level(timezone.now())


@register.simple_tag(takes_context=True)
def current_desk(context: Context | None = None) -> Desk:
    return desk_on_page(context["request"]) if context else Desk(timezone.now())


@register.simple_tag
def own_instructions(desk: Desk, user: User) -> OwnInstructions:
    return by_qse(desk, only=user.qse_id).get(user.qse_id or 0, OwnInstructions())


@register.simple_tag
def desk_at(instant: datetime) -> Desk:
    return Desk(instant, is_replay=True)


@register.simple_tag
def to_acknowledge(user: User) -> list[Instruction]:
    return list(instructions.unacknowledged().filter(qse=user.qse_id))


@register.simple_tag
def next_clocks(user: User) -> list[Clock]:
    running = instructions.running_clocks().filter(instruction__qse=user.qse_id, due_at__gt=timezone.now())
    return list(running.select_related("instruction__resource").order_by("due_at")[:4])


@register.simple_tag
def overrides_to_review() -> int:
    return decisions.awaiting_review().count()


@register.simple_tag
def own_deployments(user: User) -> list[tuple[Service, Decimal]]:
    return list(own_instructions(Desk(timezone.now()), user).deployed)


@register.simple_tag
def notices_from_qses(user: User) -> dict[str, int]:
    now = timezone.now()
    in_force = notices.inabilities_for(user).filter(ends_at__gt=now)
    return {"moves": notices.pending_moves(user, now).count(), "inabilities": in_force.count()}


@register.filter
def level_label(level: str) -> str:
    return GridLevel(level).label


@register.filter
def in_words(name: str) -> str:
    return name.replace("_", " ").capitalize()
