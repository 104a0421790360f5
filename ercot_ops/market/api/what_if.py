from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core.api.base import ApiView, Body, NumberField
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.roles import EVERYONE
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.quantities import to_tenth
from ercot_ops.market.rules import sasm
from ercot_ops.market.rules.clearing import Block, Limits, clear

MOST_OFFERS = 10_000


class ByServiceField(serializers.DictField):
    def to_internal_value(self, data: Any) -> Any:
        given = super().to_internal_value(data)
        if unknown := [name for name in given if name not in list(Service)]:
            raise serializers.ValidationError({name: f"The services are {', '.join(Service)}." for name in unknown})
        return given


class WhatIfOfferBody(Body):
    id = serializers.JSONField(help_text="A string or a whole number.")
    mw = NumberField(min_value=0.1, max_value=100_000)
    prices = ByServiceField(child=serializers.DecimalField(8, 2, min_value=Decimal(0)), allow_empty=False)
    fixed = serializers.BooleanField(default=False)
    relay_load = serializers.BooleanField(default=False)

    def validate_id(self, value: Any) -> Any:
        if type(value) not in (str, int):
            raise serializers.ValidationError("Give a string or a whole number.")
        return value


class WhatIfSasmBody(Body):
    requirements = ByServiceField(child=NumberField(min_value=0, max_value=100_000))
    offers = serializers.ListField(child=WhatIfOfferBody(), max_length=MOST_OFFERS)
    load_rrs_headroom_mw = NumberField(
        min_value=0, max_value=100_000, required=False, allow_null=True, help_text="Default: no limit."
    )


class WhatIfAwardSerializer(serializers.Serializer):
    id = serializers.JSONField()
    service = serializers.CharField()
    mw = serializers.FloatField()


class WhatIfSasmSerializer(serializers.Serializer):
    awards = WhatIfAwardSerializer(many=True)
    mcpc = serializers.DictField(
        child=serializers.DecimalField(8, 2, allow_null=True), help_text="Null where nothing cleared."
    )
    shortfall_mw = serializers.DictField(child=serializers.FloatField())
    offer_cost = serializers.DecimalField(16, 2)


class WhatIfSasm(ApiView):
    writers = EVERYONE
    serializer_class = WhatIfSasmSerializer
    honours_key = False  # it stores nothing

    @extend_schema(request=WhatIfSasmBody)
    def post(self, request: Request) -> Response:
        """Clear one hour of a SASM with the real rules, and store nothing."""
        given = self.body(WhatIfSasmBody)
        blocks, headroom = _blocks(given["offers"]), given.get("load_rrs_headroom_mw")
        limits = Limits({(0, service): int(to_tenth(mw) * 10) for service, mw in given["requirements"].items()})
        limits.load_rrs_room = {} if headroom is None else {0: sasm.tenths(headroom)}
        cleared = clear(blocks, limits)
        won = [(block, service) for block in blocks for service in block.prices if (block, service) in cleared.awards]
        return self.reply(
            {
                "awards": [{"id": block.owner, "service": s, "mw": cleared.awards[block, s] / 10} for block, s in won],
                "mcpc": {
                    slot[1]: sasm.dollars(cleared.prices[slot]) if slot in cleared.prices else None
                    for slot in limits.needs
                },
                "shortfall_mw": {slot[1]: cleared.shortfall(slot) / 10 for slot in limits.needs},
                "offer_cost": cleared.offer_cost.quantize(Decimal("0.01"), ROUND_HALF_UP),
            }
        )


def _blocks(offers: list[dict[str, Any]]) -> list[Block]:
    parameters, blocks = parameters_at(timezone.now()), {}
    for number, offer in enumerate(offers):
        if offer["id"] in blocks:
            raise InvalidInput(f"offers[{number}].id", "Another offer has this id.")
        if max(offer["prices"].values()) > parameters["offer_cap_price"]:
            raise InvalidInput(f"offers[{number}].prices", f"The offer cap is ${parameters['offer_cap_price']:,g}.")
        if offer["fixed"] and offer["mw"] > parameters["fixed_block_mw"]:
            raise InvalidInput(f"offers[{number}].mw", f"A fixed block is at most {parameters['fixed_block_mw']:g} MW.")
        prices = {service: sasm.cents(price) for service, price in offer["prices"].items()}
        blocks[offer["id"]] = Block(
            offer["id"], (0,), sasm.tenths(offer["mw"]), prices, offer["fixed"], offer["relay_load"]
        )
    return list(blocks.values())
