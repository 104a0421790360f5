from typing import Any

from django.urls import path

from capacity_monitor.dashboards.keys import DAILY_PRC, MONITOR
from deployments.api import balancing as balancing_api
from deployments.api import dashboards, metrics
from deployments.api import deciding as deciding_api
from deployments.api import emergencies as emergencies_api
from deployments.api import instructions as instructions_api
from deployments.api import log as log_api
from deployments.api import regulation as regulation_api
from deployments.api import shift as shift_api
from deployments.api import spans as spans_api
from deployments.consumers import InstructionConsumer
from deployments.views import (
    balancing,
    balancing_forms,
    deciding,
    emergencies,
    instructions,
    log,
    panels,
    regulation,
    shift,
    spans,
)
from ercot_ops.core.rules.rulebooks import RRS_RELEASE
from ercot_ops.core.rules.seats import MARKET_OPERATION
from ercot_ops.core.web.access import behind

api = [
    path("rrs/load-checks/", emergencies_api.LoadChecks.as_view()),
    path("rrs/checks/", deciding_api.RrsChecks.as_view()),
    path("rrs/releases/", deciding_api.RrsReleases.as_view()),
    path("rrs/recalls/", deciding_api.RrsRecalls.as_view()),
    path("non-spin/resources/", deciding_api.NonSpinResources.as_view()),
    path("non-spin/deployments/", deciding_api.NonSpinDeployments.as_view()),
    path("non-spin/recalls/", deciding_api.NonSpinRecalls.as_view()),
    path("grid-conditions/", deciding_api.GridConditions.as_view()),
    path("grid-conditions/current/", deciding_api.CurrentGridCondition.as_view()),
    path("decisions/", log_api.Decisions.as_view()),
    path("decisions/<int:pk>/", log_api.DecisionDetail.as_view()),
    path("decisions/<int:pk>/notes/", log_api.Notes.as_view()),
    path("decisions/<int:pk>/review/", log_api.Reviews.as_view()),
    path("deployments/", spans_api.Spans.as_view()),
    path("instructions/", instructions_api.Instructions.as_view()),
    path("instructions/<int:pk>/acknowledge/", instructions_api.Acknowledge.as_view()),
    path("instructions/responses/", instructions_api.Responses.as_view()),
    path("instructions/verbal/", emergencies_api.VerbalInstructions.as_view()),
    path("non-spin/proposal/", deciding_api.NonSpinProposal.as_view()),
    path("rrs/frequency-deployments/", emergencies_api.FrequencyDeployments.as_view()),
    path("rrs/load-deployments/", emergencies_api.LoadDeployments.as_view()),
    path("rrs/load-recalls/", emergencies_api.LoadRecalls.as_view()),
    path("rrs/relay-trips/", emergencies_api.RelayTrips.as_view()),
    path("regulation/signal/", regulation_api.Signal.as_view()),
    path("regulation/intervals/", regulation_api.Intervals.as_view()),
    path("regulation/energy/", regulation_api.Energy.as_view()),
    path("zonal/zones/", balancing_api.Zones.as_view()),
    path("zonal/holidays/", balancing_api.Holidays.as_view()),
    path("zonal/deployments/", balancing_api.Deployments.as_view()),
    path("zonal/out-of-merit/", balancing_api.OutOfMerit.as_view()),
    path("zonal/intervals/", balancing_api.Intervals.as_view()),
    path("zonal/intervals/<int:pk>/stack/", balancing_api.Stack.as_view()),
    path("zonal/energy/", balancing_api.Energy.as_view()),
    path("zonal/loads/", balancing_api.Loads.as_view()),
    path("zonal/loads/results/", balancing_api.LoadResults.as_view()),
    path("zonal/loads/tests/", balancing_api.LoadTests.as_view()),
    path("shift-log/", shift_api.ShiftLog.as_view()),
    path("shift-log/handover/", shift_api.Handover.as_view()),
    path("shift-log/debrief/", shift_api.Debrief.as_view()),
]

_desk_pages = [
    path("rrs/", deciding.release_rrs, name="rrs"),
    path("rrs/recall/", deciding.recall_rrs, name="rrs-recall"),
    path("non-spin/", deciding.deploy_non_spin, name="non-spin"),
    path("non-spin/recall/", deciding.recall_non_spin, name="non-spin-recall"),
    path("grid-condition/", deciding.grid_condition, name="grid-condition"),
    path("decisions/", log.decisions, name="decisions"),
    path("decisions/to-review/", log.decisions, {"to_review": True}, name="decisions-to-review"),
    path("decisions/<int:pk>/", log.decision, name="decision"),
    path("decisions/<int:pk>/review/", log.review, name="review"),
    path("instructions/", instructions.instructions, name="instructions"),
    path("instructions/responses/", instructions.responses, name="responses"),
    path("instructions/deployments/", spans.deployed, name="deployed"),
    path("instructions/verbal/", emergencies.verbal_instruction, name="verbal-instruction"),
    path("rrs/frequency/", emergencies.frequency, name="rrs-frequency"),
    path("rrs/loads/", emergencies.loads, name="rrs-loads"),
    path("rrs/loads/recall/", emergencies.recall_loads, name="rrs-loads-recall"),
    path("rrs/relay-trips/", emergencies.relay_trips, name="relay-trips"),
    path("rrs/relay-trips/new/", emergencies.new_relay_trip, name="new-relay-trip"),
    path("regulation/", regulation.signal, name="regulation"),
    path("regulation/intervals/", regulation.intervals, name="regulation-intervals"),
    path("regulation/energy/", regulation.energy, name="regulation-energy"),
    path("zonal/", balancing.intervals, name="balancing"),
    path("zonal/intervals/<int:pk>/", balancing.stack, name="balancing-stack"),
    path("zonal/energy/", balancing.energy, name="balancing-energy"),
    path("zonal/loads/", balancing.loads, name="balancing-loads"),
    path("zonal/setup/", balancing.setup, name="zonal-setup"),
    *(
        path(f"zonal/{route}/", view, {"form_class": form, "operation": operation, "title": title}, name=name)
        for (route, name), (view, form, operation, title) in balancing_forms.FORM_PAGES.items()
    ),
    path("shift-log/", shift.log, name="shift-log"),
    path("shift-log/handover/", shift.handover, name="handover"),
    path("shift-log/report/", shift.event_report, name="event-report"),
    path(
        "panels/frequency-checks/",
        panels.panel,
        {"name": "frequency_checks", "switch": RRS_RELEASE},
        name="frequency-checks-panel",
    ),
    path("panels/load-checks/", panels.panel, {"name": "load_checks"}, name="load-checks-panel"),
    path("panels/own-instructions/", panels.own_instructions, name="own-instructions-panel"),
    path("panels/condition/", panels.condition, name="condition-panel"),
    path("panels/procedure/", panels.panel, {"name": "procedure"}, name="procedure-panel"),
    path(
        "panels/release-checks/",
        panels.panel,
        {"name": "release_checks", "switch": RRS_RELEASE},
        name="release-checks-panel",
    ),
    path(
        "panels/recall-checks/",
        panels.panel,
        {"name": "recall_checks", "switch": RRS_RELEASE},
        name="recall-checks-panel",
    ),
]

pages = [
    path("metrics", metrics.Metrics.as_view()),
    path(f"api/1/services/read/dashboards/{MONITOR}", dashboards.capacity_monitor),
    path(f"api/1/services/read/dashboards/{DAILY_PRC}", dashboards.daily_prc),
    *behind(MARKET_OPERATION, _desk_pages),
]

sockets: list[Any] = [path("ws/instructions/", InstructionConsumer.as_asgi())]  # type: ignore[arg-type]
