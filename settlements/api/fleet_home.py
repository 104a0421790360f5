from django.utils import timezone
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from capacity_monitor.rules.backing import Backing
from ercot_ops.core.api.base import Unfiltered
from ercot_ops.core.roles import PEOPLE
from ercot_ops.market.api.sufficiency import AttentionSerializer
from settlements.queries.fleet_home import Following, fleet_home


class ResourceNowSerializer(serializers.Serializer):
    resource = serializers.CharField()
    backing = serializers.ChoiceField([state.value for state in Backing])
    following = serializers.ChoiceField([state.value for state in Following])
    status = serializers.CharField(allow_null=True)
    power_mw = serializers.FloatField(allow_null=True)
    set_point_mw = serializers.FloatField(allow_null=True)
    error_mw = serializers.FloatField(allow_null=True, help_text="Power less the set point.")
    allowed_mw = serializers.FloatField(allow_null=True)
    soc_mwh = serializers.FloatField(allow_null=True)
    awards_mw = serializers.DictField(child=serializers.FloatField(), allow_null=True)


class EarnedYesterdaySerializer(serializers.Serializer):
    day = serializers.DateField()
    amount = serializers.DecimalField(14, 2, allow_null=True, help_text="Positive is earned.")
    unsettled_count = serializers.IntegerField(help_text="Over 0, the amount is of part of the day.")


class FleetHomeSerializer(serializers.Serializer):
    resources = ResourceNowSerializer(many=True)
    earned = EarnedYesterdaySerializer(allow_null=True, help_text="Null until yesterday is settled.")
    to_do = AttentionSerializer(many=True)


class FleetHome(Unfiltered):
    readers = PEOPLE
    serializer_class = FleetHomeSerializer

    def get(self, request: Request) -> Response:
        """What the fleet seat's home page shows. A QSE sees only its own."""
        return self.reply(fleet_home(self.user, timezone.now()))
