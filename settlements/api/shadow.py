import msgspec
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core.api.base import ApiView, Body, InstantField, NumberField, shape
from ercot_ops.core.roles import EVERYONE
from ercot_ops.core.rules.names import IDENTIFIER, Status
from settlements.queries import what_if
from settlements.queries.shadow_files import settle_files
from settlements.shadow_files.choice import Choice


def _mw(help_text: str, *, required: bool = True) -> NumberField:
    return NumberField(min_value=-1_000_000, max_value=1_000_000, required=required, help_text=help_text)


def _hz() -> NumberField:
    return NumberField(min_value=50, max_value=70, required=False, help_text="In the interval.")


def _name(help_text: str) -> serializers.RegexField:
    return serializers.RegexField(IDENTIFIER.pattern, required=False, help_text=help_text)


def _sentences(help_text: str) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), help_text=help_text)


class DeviationBody(Body):
    kind = serializers.ChoiceField(list(what_if.KINDS))
    set_point_mw = _mw("The mean over 15 minutes. Charging is negative, and a load's is consumption.")
    power_mw = _mw("The mean of telemetered power, signed as the set point is.")
    price = serializers.DecimalField(8, 2, help_text="The real-time Settlement Point Price.")
    status = serializers.ChoiceField(list(map(str, Status)), required=False, help_text="One it had at any moment.")
    lsl_mw = _mw("The mean LSL.", required=False)
    lowest_frequency_hz = _hz()
    highest_frequency_hz = _hz()
    curtailed = serializers.BooleanField(default=False, help_text="For wind and solar: in every SCED run.")
    exemptions = serializers.ListField(child=serializers.ChoiceField(list(map(str, what_if.DECLARED))), required=False)


class DeviationSerializer(serializers.Serializer):
    charge = serializers.DecimalField(18, 2)
    band_mw = serializers.FloatField()
    direction = serializers.CharField(allow_null=True, help_text="`over` or `under`. Null within the band.")
    outside_mwh = serializers.FloatField()
    rate = serializers.DecimalField(18, 2, allow_null=True, help_text="For each MWh outside the band.")
    exemptions = shape("DeviationExemption", name=str, reason=str)(many=True, help_text="Any makes the charge 0.")
    formula = serializers.CharField(allow_null=True)
    working = serializers.CharField(allow_null=True, help_text="The formula with its numbers, before any exemption.")
    reference = serializers.CharField()


class WhatIfDeviation(ApiView):
    writers = EVERYONE
    serializer_class = DeviationSerializer
    honours_key = False  # it stores nothing

    @extend_schema(request=DeviationBody)
    def post(self, request: Request) -> Response:
        """The Set Point Deviation charge for 15 minutes under `rtc-2025`. Nothing is stored."""
        return self.reply(what_if.set_point_deviation(now=timezone.now(), **self.body(DeviationBody)))


class ShadowFilesBody(Body):
    file = serializers.ListField(child=serializers.FileField(), allow_empty=False)
    resource = _name("Settle only this Resource.")
    qse = _name("Settle this QSE's Resources and AS-only awards.")
    settlement_point = _name("Take real-time prices from this point, in place of each Resource's own.")


class ShadowFileLineSerializer(serializers.Serializer):
    resource = serializers.CharField(allow_null=True, help_text="Null for what a QSE holds apart from its Resources.")
    interval_start = InstantField()
    determinant = serializers.CharField()
    amount = serializers.DecimalField(18, 2)
    qse = serializers.CharField()
    formula = serializers.CharField(help_text="Its name, which never changes.")
    working = serializers.CharField(help_text="The formula with its numbers.")
    inputs = serializers.DictField(child=serializers.CharField())
    stand_ins = serializers.ListField(child=serializers.CharField())


class ShadowFilesSerializer(serializers.Serializer):
    lines = ShadowFileLineSerializer(many=True)
    totals = serializers.DictField(child=serializers.DecimalField(18, 2), help_text="By determinant.")
    not_settled = _sentences("What the files lack. None of it is in the totals.")
    not_shadowed = _sentences("What ERCOT settles and we do not.")
    stand_ins = serializers.DictField(child=serializers.CharField(), help_text="What those that lines name mean.")
    problems = _sentences("Rows that could not be read.")


class ShadowFiles(ApiView):
    writers = EVERYONE
    parser_classes = [MultiPartParser]
    honours_key = False  # it stores nothing

    @extend_schema(request=ShadowFilesBody, responses=ShadowFilesSerializer)
    def post(self, request: Request) -> Response:
        """Settles a Resource or a QSE from ERCOT's public files, as `ercot-ops shadow` does. Nothing is stored."""
        given = self.body(ShadowFilesBody)
        files = given.pop("file")
        return Response(msgspec.to_builtins(settle_files(files, Choice(**given), timezone.now())))
