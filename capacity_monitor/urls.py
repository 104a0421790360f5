from typing import Any

from django.urls import path

from capacity_monitor.api import alarms as alarms_api
from capacity_monitor.api import compliance as compliance_api
from capacity_monitor.api import console as console_api
from capacity_monitor.api import monitor as monitor_api
from capacity_monitor.api import published as published_api
from capacity_monitor.api import sizes, what_if
from capacity_monitor.api import telemetry as telemetry_api
from capacity_monitor.api import trends as trends_api
from capacity_monitor.console.socket import ConsoleConsumer
from capacity_monitor.consumers import MonitorConsumer
from capacity_monitor.views import (
    alarms,
    comparison,
    compliance,
    history,
    monitor,
    published,
    replay,
    resources,
    suspect,
)

api = [
    path("telemetry/", telemetry_api.TelemetryView.as_view()),
    path("limits/", monitor_api.ResourceReadings.as_view()),
    path("storage/", monitor_api.Storage.as_view()),
    path("ercot/", published_api.Published.as_view()),
    path("what-if/limits/", what_if.Limits.as_view()),
    path("monitor/", monitor_api.Monitor.as_view(), name="monitor"),
    path("console/", console_api.Console.as_view(), name="console"),
    path("monitor/figures/<slug:key>/", monitor_api.FigureParts.as_view()),
    path("monitor/history/", monitor_api.History.as_view()),
    path("monitor/trend/", trends_api.Trend.as_view(), name="trend"),
    path("monitor/projections/", trends_api.Projections.as_view(), name="projections"),
    path("monitor/recorded/", trends_api.RecordedMilestones.as_view()),
    path("resources/<name:name>/trend/", trends_api.ResourceTrend.as_view(), name="resource-trend"),
    path("resources/<name:name>/accepted-sizes/", sizes.AcceptedSizes.as_view()),
    path("public/", trends_api.Public.as_view(), name="public"),
    path("alarms/", alarms_api.Alarms.as_view()),
    path("alarms/<int:pk>/acknowledge/", alarms_api.Acknowledge.as_view()),
    path("alarms/<int:pk>/shelve/", alarms_api.Shelve.as_view()),
    path("sufficiency/now/", compliance_api.ServicesNow.as_view()),
    path("sufficiency/statuses/", compliance_api.StatusDepartures.as_view()),
]

pages = [
    path("totals/", monitor.totals, name="totals"),
    path("figures/<slug:key>/", monitor.figure, name="figure"),
    path("resources/", resources.resources, name="resources"),
    path("resources/<name:name>/", resources.resource, name="resource"),
    path("resources/<name:name>/accept-size/", suspect.accept, name="accept-size"),
    path("suspect-telemetry/", suspect.suspect_resources, name="suspect-resources"),
    path("storage/", resources.storage, name="storage"),
    path("compare-limits/", comparison.compare, name="compare-limits"),
    path("ercot/", published.published, name="ercot"),
    path("history/", history.history, name="history"),
    path("history/<int:sequence>/", history.snapshot, name="snapshot"),
    path("replay/", replay.replay, name="replay"),
    path("public/", replay.public_page, name="public"),
    path("alarms/", alarms.alarms, name="alarms"),
    path("alarms/<int:pk>/shelve/", alarms.shelve, name="shelve"),
    path("panels/alarms/", alarms.summary, name="alarm-summary"),
    path("sufficiency/now/", compliance.services, name="sufficiency-now"),
    path("sufficiency/statuses/", compliance.statuses, name="sufficiency-statuses"),
]

sockets: list[Any] = [
    path("ws/console/", ConsoleConsumer.as_asgi()),  # type: ignore[arg-type]
    path("ws/monitor/", MonitorConsumer.as_asgi()),  # type: ignore[arg-type]
]
