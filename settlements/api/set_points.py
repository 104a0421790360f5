from datetime import date, datetime

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from deployments.api.balancing import DayQuery
from ercot_ops.core.api.base import DayField, Unfiltered, shape
from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.rules.market_time import operating_day
from ercot_ops.market.models import Resource
from settlements.api.performance import ReportQuery
from settlements.queries import set_points
from settlements.rules.set_point_months import BANDS

_COUNTS = {
    **dict.fromkeys(["scored", "passed", "failed", "no_data", "excused", "without_frequency"], int),
    "pass_percent": float | None,
}


class SetPointMonthQuery(serializers.Serializer):
    month = DayField(
        input_formats=["%Y-%m"], default=lambda: operating_day(timezone.now()), help_text="Such as 2026-08."
    )


class _ScoresView(Unfiltered):
    readers = PEOPLE

    def resource_named(self, name: str) -> Resource:
        return get_object_or_404(set_points.scored_resources(self.user), name=name)


class Months(_ScoresView):
    serializer_class = shape(
        "SetPointMonth",
        **dict.fromkeys(["resource", "qse", "measure", "reference", "result", "sentence"], str),
        **_COUNTS,
        **dict.fromkeys(["needed_percent", "limit_percent", "limit_mw"], float),
        intervals_left=int,
        failures_left=int | None,
        most_failed_in_an_eea=int,
        **{f"{band}_{unit}_share": float | None for unit in ("percent", "mw") for band in BANDS},
    )

    @extend_schema(parameters=[ReportQuery], responses=serializer_class(many=True))
    def get(self, request: Request) -> Response:
        """Each Resource's GREDP, ESREDP or CLREDP for a month, gravest first. The limits are assumed."""
        wanted = self.query(ReportQuery)
        return self.page_of(set_points.months_for(self.user, wanted["month"], timezone.now(), qse=wanted["qse"]))


class Days(_ScoresView):
    serializer_class = shape("SetPointDay", day=date, **_COUNTS, month_pass_percent=float | None)

    @extend_schema(parameters=[SetPointMonthQuery], responses=serializer_class(many=True))
    def get(self, request: Request, name: str) -> Response:
        """One Resource's month, day by day."""
        month = self.query(SetPointMonthQuery)["month"]
        card = set_points.scorecard_for(self.user, self.resource_named(name), month, timezone.now())
        return self.page_of(list(card.day_rows()) if card else [])


class Intervals(_ScoresView):
    serializer_class = shape(
        "SetPointInterval",
        interval_start=datetime,
        **dict.fromkeys(["power_mw", "set_point_mw", "frequency_hz", "response_mw", "expected_mw"], float | None),
        **dict.fromkeys(["error_mw", "error_percent", "allowed_mw"], float | None),
        result=str,
    )

    @extend_schema(parameters=[DayQuery], responses=serializer_class(many=True))
    def get(self, request: Request, name: str) -> Response:
        """One Resource's five-minute intervals of a day. `result` is passed, failed, or why it is not scored."""
        day = self.query(DayQuery)["day"]
        return self.page_of(set_points.intervals_for(self.user, self.resource_named(name), day, timezone.now()))
