from typing import Any

from django.template import Context, Library
from django.utils import timezone

from capacity_monitor.operations.alarms import checked_summary
from capacity_monitor.queries import snapshots
from capacity_monitor.queries.outlooks import outlook
from capacity_monitor.rules.editions import EDITIONS
from capacity_monitor.views.moments import on_this_page

register = Library()


@register.simple_tag(takes_context=True)
def live_monitor(context: Context | None = None) -> dict[str, Any]:
    now = timezone.now()
    if not context:
        return {"document": outlook().document(snapshots.on_screens(), now), "now": now}
    request = context["request"]
    return {"document": outlook().document_for(request.user, on_this_page(request), now), "now": now}


@register.simple_tag
def open_alarms() -> dict[str, Any]:
    return checked_summary(timezone.now())


@register.filter
def margin_meaning(document: dict[str, Any]) -> str:
    return EDITIONS[document["rulebook"]].margin_meaning
