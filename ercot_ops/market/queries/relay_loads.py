"""The RRS that some QSEs' relay loads carry and have been awarded."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime

from django.db.models import Sum

from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.market import datasets
from ercot_ops.market.queries import hourly
from ercot_ops.market.rules.positions import Position
from ercot_ops.market.rules.relay_loads import self_arranged_excess

QseHour = tuple[str, datetime]


class RelayLoads:
    def __init__(self, period: hourly.Period, qses: Collection[str]) -> None:
        of_loads = {"qse__in": qses, "resource__kind": Kind.LOAD}
        cops = hourly.current(datasets.COPS, period).filter(rrs_mw__gt=0, **of_loads)
        awards = hourly.current(datasets.AWARDS, period).filter(service=Service.RRS, **of_loads)
        self.cop_mw: defaultdict[QseHour, float] = defaultdict(float)
        for qse, hour, mw in cops.values_list("qse", "interval_start").annotate(Sum("rrs_mw")):
            self.cop_mw[qse, hour] = mw
        awarded = awards.values_list("qse", "interval_start").annotate(Sum("mw"))
        self._awarded_mw = {(qse, hour): mw for qse, hour, mw in awarded}

    def excess(self, position: Position, parameters: Parameters) -> str | None:
        """In words, if the position's self-arranged RRS is over the loads' limit."""
        if position.service != Service.RRS or not position.is_binding:
            return None
        key = position.qse, position.interval_start
        return self_arranged_excess(
            position,
            cop_mw=self.cop_mw.get(key, 0),
            awarded_mw=self._awarded_mw.get(key, 0),
            percent=parameters["load_rrs_percent"],
        )
