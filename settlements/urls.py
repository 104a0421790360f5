from django.urls import path

from settlements.api import exclusions as exclusions_api
from settlements.api import performance as performance_api
from settlements.api import qualifications as qualifications_api
from settlements.api import statements as statements_api
from settlements.api import zonal as zonal_api
from settlements.views import exclusions, performance, qualifications, runs, statements, zonal

api = [
    path("zonal/series/", zonal_api.Series.as_view()),
    path("zonal/sce/", zonal_api.Scores.as_view()),
    path("zonal/sce/<name:code>/", zonal_api.Averages.as_view()),
    path("zonal/replacement/", zonal_api.Availability.as_view()),
    path("what-if/sce-charge/", zonal_api.WhatIfSceCharge.as_view()),
    path("events/", performance_api.Events.as_view()),
    path("events/<int:pk>/", performance_api.Scorecard.as_view()),
    path("exclusions/", exclusions_api.Exclusions.as_view()),
    path("exclusions/claims/", exclusions_api.Claims.as_view()),
    path("exclusions/<int:pk>/decision/", exclusions_api.ClaimDecision.as_view()),
    path("exclusions/documents/<int:pk>/", exclusions_api.DocumentFile.as_view(), name="document"),
    path("compliance/", performance_api.Compliance.as_view()),
    path("compliance/export/", performance_api.ComplianceExport.as_view(), name="compliance-export"),
    path("what-if/load-response/", performance_api.WhatIfLoadResponse.as_view()),
    path("qualifications/", qualifications_api.Qualifications.as_view()),
    path("qualifications/<int:pk>/requalify/", qualifications_api.Requalify.as_view()),
    path("qualifications/<int:pk>/revoke/", qualifications_api.Revoke.as_view()),
    path("qualification-tests/", qualifications_api.QualificationTests.as_view()),
    path("qualification-tests/<int:pk>/cancel/", qualifications_api.CancelTest.as_view()),
    path("qualification-tests/<int:pk>/provisional/", qualifications_api.Provisional.as_view()),
    path("settlement-runs/", statements_api.Runs.as_view()),
    path("settlement-runs/<int:pk>/", statements_api.RunDetail.as_view()),
    path("settlement-runs/<int:pk>/inputs/", statements_api.RunInputs.as_view(), name="run-inputs"),
    path("settlement-requests/<int:pk>/", statements_api.RunRequestDetail.as_view(), name="run-request"),
    path("statements/", statements_api.Statement.as_view()),
    path("statements/lines/", statements_api.Lines.as_view()),
    path("statements/lines/<int:pk>/", statements_api.LineDetail.as_view()),
    path("statements/export/", statements_api.Export.as_view(), name="statement-export"),
    path("statements/changes/", statements_api.Changes.as_view()),
    path("statements/billed-differences/", statements_api.BilledDifferences.as_view()),
    path("statements/queries/", statements_api.Queries.as_view()),
    path("statements/queries/<int:pk>/answer/", statements_api.Answer.as_view()),
]

pages = [
    path("zonal/sce/", zonal.scores, name="sce-scores"),
    path("zonal/sce/<name:code>/", zonal.day_of_sce, name="sce-day"),
    path("zonal/replacement/", zonal.capacity, name="replacement"),
    path("performance/", performance.events, name="events"),
    path("performance/events/<int:pk>/", performance.scorecard, name="scorecard"),
    path("performance/report/", performance.compliance, name="compliance"),
    path("performance/meter/", performance.meter_file, name="meter-file"),
    path("performance/exclusions/", exclusions.exclusions, name="exclusions"),
    path("performance/exclusions/new/", exclusions.new_exclusion, name="new-exclusion"),
    path("performance/exclusions/claim/", exclusions.new_claim, name="new-claim"),
    path("performance/exclusions/<int:pk>/", exclusions.exclusion, name="exclusion"),
    path("performance/qualifications/", qualifications.qualifications, name="qualifications"),
    path("performance/qualifications/<int:pk>/", qualifications.certificate, name="certificate"),
    path("performance/qualifications/<int:pk>/revoke/", qualifications.revoke, name="revoke-qualification"),
    path("performance/tests/", qualifications.tests, name="qualification-tests"),
    path("performance/tests/new/", qualifications.new_test, name="new-test"),
    path("performance/tests/<int:pk>/cancel/", qualifications.cancel_test, name="cancel-test"),
    path("performance/tests/<int:pk>/provisional/", qualifications.provisional, name="provisional"),
    path("statements/", statements.day_statement, name="statements"),
    path("statements/month/", statements.month_statement, name="month-statement"),
    path("statements/billed/", statements.billed_differences, name="billed-differences"),
    path("statements/lines/<int:pk>/", runs.line, name="statement-line"),
    path("statements/queries/", runs.line_queries, name="statement-queries"),
    path("statements/queries/<int:pk>/answer/", runs.answer, name="answer-query"),
    path("statements/runs/", runs.runs, name="settlement-runs"),
    path("statements/runs/<int:pk>/", runs.run, name="settlement-run"),
    path("statements/runs/requests/<int:pk>/", runs.run_request, name="settlement-request"),
]
