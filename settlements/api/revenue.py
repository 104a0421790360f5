from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core.api.base import DayField, Unfiltered
from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.rules.market_time import month_days, operating_day
from settlements.api.statements import money
from settlements.queries import revenue, statements

MOST_DAYS = 366


class RevenueQuery(serializers.Serializer):
    day = DayField(required=False, help_text="One Operating Day.")
    month = DayField(required=False, input_formats=["%Y-%m"], help_text="Such as 2026-08. Default: the last settled.")
    since = DayField(required=False, help_text=f"With `until`, any run of up to {MOST_DAYS} days.")
    until = DayField(required=False, help_text="The last day, which is included.")
    qse = serializers.CharField(default="", help_text="For staff. Default: the whole fleet.")
    resource = serializers.CharField(default="")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        period = {name: attrs.pop(name) for name in ("day", "month", "since", "until") if name in attrs}
        match list(period):
            case ["day"]:
                first = last = period["day"]
            case ["since", "until"]:
                first, last = period["since"], period["until"]
            case ["month"] | []:
                first, last = month_days(
                    period.get("month") or statements.latest_day() or operating_day(timezone.now())
                )
            case [*_, name]:
                raise serializers.ValidationError({str(name): "Give a day, or a month, or both since and until."})
        if not 0 <= (last - first).days < MOST_DAYS:
            raise serializers.ValidationError({"until": f"It must be from since to {MOST_DAYS - 1} days after it."})
        return {"first_day": first, "last_day": last, **attrs}


class AmountSerializer(serializers.Serializer):
    amount = money(allow_null=True, help_text="Positive is earned. Null if none of it is settled.")
    per_mw = money(allow_null=True, help_text="For each MW of rating. Null also if a Resource's size is not known.")


class StreamSerializer(AmountSerializer):
    stream = serializers.CharField(source="name")
    title = serializers.CharField()


class EarnedSerializer(AmountSerializer):
    unsettled_count = serializers.IntegerField(help_text="Above 0, the amount is only of what is settled.")
    is_preliminary = serializers.BooleanField()
    streams = StreamSerializer(many=True)


class DayEarnedSerializer(EarnedSerializer):
    day = serializers.DateField()


class MonthEarnedSerializer(EarnedSerializer):
    month = serializers.CharField(help_text="Such as 2026-08.")


class ResourceEarnedSerializer(EarnedSerializer):
    resource = serializers.CharField(help_text="Blank for AS-only awards, self-arrangement and trades.")


class RevenueSerializer(EarnedSerializer):
    days = DayEarnedSerializer(many=True, help_text="Those that have a run.")
    months = MonthEarnedSerializer(many=True)
    resources = ResourceEarnedSerializer(many=True)


class Revenue(Unfiltered):
    readers = PEOPLE
    serializer_class = RevenueSerializer

    @extend_schema(parameters=[RevenueQuery])
    def get(self, request: Request) -> Response:
        """What a fleet earned by stream, in all and by day, month and Resource. A QSE sees only its own."""
        return self.reply(revenue.earned_between(self.user, **self.query(RevenueQuery)))
