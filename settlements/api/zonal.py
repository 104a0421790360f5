from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal

import msgspec
import numpy as np
from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from capacity_monitor.rules.system import Signed
from deployments.api.balancing import DayQuery, ZonalView
from ercot_ops.core.api.base import ApiView, Body, NumberField, shape
from ercot_ops.core.api.schema import struct_schema
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.roles import EVERYONE, IMPORTERS, Role
from ercot_ops.core.rules.market_time import to_epoch_ms
from ercot_ops.market.queries.registry import qses_for
from settlements.api.performance import ReportQuery
from settlements.operations import sce as operations
from settlements.queries import replacement, sce
from settlements.rules import sce as rules
from settlements.rules.charges import in_dollars


class Samples(msgspec.Struct, forbid_unknown_fields=True):
    """Evenly spaced values. `qse` goes with `sce_mw` alone; net Regulation is up less down."""

    name: Literal["sce_mw", "frequency_hz", "net_regulation_mw"]
    starts_at: Annotated[datetime, msgspec.Meta(tz=True)]
    step_seconds: Annotated[float, msgspec.Meta(ge=1, le=900)]
    values: Annotated[list[Signed | None], msgspec.Meta(min_length=1, max_length=1_500_000)]
    qse: Annotated[str, msgspec.Meta(pattern=r"^[\w.-]{0,64}$")] = ""


class AveragesQuery(DayQuery):
    minutes = serializers.ChoiceField([1, 5, 10, 15], default=5)


def _amount() -> NumberField:
    return NumberField(min_value=0, max_value=1_000_000, default=0)


class SceChargeBody(Body):
    scheduled_mw = NumberField(min_value=0, max_value=1_000_000)
    sce_mw = NumberField(min_value=-1_000_000, max_value=1_000_000)
    reg_up_deployed_mw = _amount()
    reg_up_obligation_mw = _amount()
    reg_up_mcpc = serializers.DecimalField(8, 2, min_value=Decimal(0), required=False)
    reg_down_deployed_mw = _amount()
    reg_down_obligation_mw = _amount()
    reg_down_mcpc = serializers.DecimalField(8, 2, min_value=Decimal(0), required=False)


class Series(ZonalView):
    writers = IMPORTERS | {Role.FEED}
    serializer_class = shape("SeriesReceipt", minutes=int)
    is_long = True

    @extend_schema(request={"application/json": struct_schema(Samples)}, responses={201: serializer_class})
    def post(self, request: Request) -> Response:
        """Import SCE, frequency or net Regulation. It goes before what telemetry gives for the same minutes."""
        try:
            given = msgspec.json.decode(request.body, type=Samples)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise InvalidInput(str(error).partition("`$.")[2].rstrip("`") or "body", str(error)) from error
        if not 1990 <= given.starts_at.year <= 2999:
            raise InvalidInput("starts_at", "Give a time from 1990 to 2999.")
        times = to_epoch_ms(given.starts_at) + np.arange(len(given.values)) * given.step_seconds * 1000
        minutes = operations.import_samples(
            by=self.user, name=given.name, qse=given.qse, times_ms=times, values=np.array(given.values, float)
        )
        return self.reply({"minutes": minutes}, status=201)


class Scores(ZonalView):
    serializer_class = shape(
        "SceScore",
        qse=str,
        last_day=date,
        **dict.fromkeys(["coverage_percent", "scps1_ratio", "scps2_percent", "balancing_percent"], float | None),
        **dict.fromkeys(["scps1_result", "scps2_result", "balancing_result", "result"], str),
    )

    @extend_schema(parameters=[ReportQuery], responses=serializer_class(many=True))
    def get(self, request: Request) -> Response:
        """A month's SCPS1, SCPS2 and Balancing Energy test. The SCPS equations are reconstructed."""
        return self.page_of(sce.scores_for(self.user, **self.query(ReportQuery)))


class Averages(ZonalView):
    serializer_class = shape(
        "SceAverage",
        interval_start=datetime,
        sce_mw=float,
        deadband_mw=float | None,
        net_regulation_mw=float | None,
        charge=Decimal | None,
    )

    @extend_schema(
        operation_id="zonal_sce_averages_list", parameters=[AveragesQuery], responses=serializer_class(many=True)
    )
    def get(self, request: Request, code: str) -> Response:
        """A QSE's SCE over a day. Five-minute averages carry their charge."""
        qse, wanted = get_object_or_404(qses_for(self.user), code=code), self.query(AveragesQuery)
        return self.page_of(sce.ZonalDay(wanted["day"], qse.code).rows(qse.code, wanted["minutes"]))


class Availability(ZonalView):
    serializer_class = shape(
        "CapacityAvailability",
        interval_start=datetime,
        qse=str,
        resource=str,
        product=str,
        mw=float,
        bid_mw=float,
        provided_mw=float,
        response_mw=float | None,
        compensation=Decimal,
        withheld=Decimal,
        result=str,
    )

    @extend_schema(parameters=[DayQuery], responses=serializer_class(many=True))
    def get(self, request: Request) -> Response:
        """Replacement Reserve and OOMC against telemetry and bids. A QSE sees only its own."""
        return self.page_of(replacement.availability(self.user, self.query(DayQuery)["day"], timezone.now()))


class WhatIfSceCharge(ApiView):
    writers = EVERYONE
    serializer_class = shape("SceCharge", deadband_mw=float, charge=Decimal)
    honours_key = False  # it stores nothing

    @extend_schema(request=SceChargeBody)
    def post(self, request: Request) -> Response:
        """The SCE Performance Charge for five minutes. ERCOT rejected this charge; nothing is stored."""
        given, parameters = self.body(SceChargeBody), parameters_at(timezone.now())
        deadband, net = (
            rules.deadband_mw(given["scheduled_mw"], parameters),
            given["reg_up_deployed_mw"] - given["reg_down_deployed_mw"],
        )
        cents = 0
        if service := rules.charged_service(
            sce_mw=given["sce_mw"], deadband=deadband, net_regulation_mw=net, parameters=parameters
        ):
            if f"{service}_mcpc" not in given:
                raise InvalidInput(f"{service}_mcpc", "This case is charged, so it needs the price.")
            cents = rules.charge_cents(
                mcpc=given[f"{service}_mcpc"], obligation_mw=given[f"{service}_obligation_mw"], sce_mw=given["sce_mw"]
            )
        return self.reply({"deadband_mw": deadband, "charge": in_dollars(cents)})
