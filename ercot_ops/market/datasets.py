"""The market's hourly datasets. One description of each drives its storage, routes, pages and files."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any

from django.db.models import Manager

from ercot_ops.core.roles import DECIDERS, IMPORTERS, PEOPLE, SUBMITTERS, Roles
from ercot_ops.core.rules.rulebooks import FAILURE_CHARGES, REAL_TIME_AWARDS
from ercot_ops.core.rules.seats import OWN_FLEET
from ercot_ops.core.switches import ZONAL
from ercot_ops.core.tables.layout import Column, Layout
from ercot_ops.market import models
from ercot_ops.market.layouts import as_only, by_run, posted, submitted, zonal
from ercot_ops.market.layouts.columns import Repeated
from ercot_ops.market.rules.facts import Row

_BOOKKEEPING = {"id", "submission", "superseded_by", "in_operating_period"}


@dataclass(frozen=True, eq=False)
class Dataset:
    slug: str
    model: type[models.Hourly]
    layout: Layout
    writers: Roles
    explanation: str
    repeated: Repeated | None = None
    readers: Roles = PEOPLE
    switch: str = ""
    listed_with: str = ""  # a part of a rulebook or seat. Without it the dataset is not offered, but it opens
    is_after_the_fact: bool = False  # so a QSE may submit it for hours that are over

    @property
    def title(self) -> str:
        return self.layout.title

    @property
    def rows(self) -> Manager[Any]:
        return self.model._default_manager

    @cached_property
    def fields(self) -> tuple[str, ...]:
        """What a row holds: the hour, then in the order of the layout."""
        stored = [field.name for field in self.model._meta.concrete_fields if field.name not in _BOOKKEEPING]
        in_layout = ["interval_start", *(column.name for column in self.layout.columns)]
        return tuple(name for name in dict.fromkeys([*in_layout, *stored]) if name in stored)

    @cached_property
    def columns(self) -> list[Column]:
        """Those of the layout that hold one of the fields, other than the hour and the list."""
        return [column for column in self.layout.columns if column.name in self.fields]

    @cached_property
    def key_of(self) -> Callable[[Row], Any]:
        return itemgetter("interval_start", *self.layout.key)

    def flat(self, row: Row) -> Row:
        """A row as a table has it."""
        return {**row, **self.repeated.spread(row[self.repeated.name])} if self.repeated else row


# fmt: off
COPS = Dataset("cops", models.CopHour, submitted.COP, SUBMITTERS,
               "Each Resource's planned status, limits and services. For a load, HSL is MPC and LSL is LPC.")
SELF_ARRANGED = Dataset("self-arranged", models.SelfArranged, submitted.SELF_ARRANGED, SUBMITTERS,
                        "What a QSE provides toward its own obligation. It is fixed once the day's DAM results are in.")
TRADES = Dataset("trades", models.Trade, submitted.TRADES, SUBMITTERS,
                 "A trade counts once buyer and seller have both reported it, with the same MW.")
OFFERS = Dataset("as-offers", models.Offer, submitted.OFFERS, SUBMITTERS,
                 "Up to five blocks, each with a price in $/MW for every service that it may serve.", submitted.BLOCKS)
OFFER_CURVES = Dataset("energy-offer-curves", models.EnergyOfferCurve, submitted.OFFER_CURVES, SUBMITTERS,
                       "Up to ten points of MW and $/MWh. The price never falls.", submitted.OFFER_POINTS)
ENERGY_BIDS = Dataset("rtm-energy-bids", models.EnergyBid, submitted.ENERGY_BIDS, SUBMITTERS,
                      "A controllable load's points of MW and $/MWh. The price never rises.", submitted.BID_POINTS)
OUTPUT_SCHEDULES = Dataset("output-schedules", models.OutputSchedule, submitted.OUTPUT_SCHEDULES, SUBMITTERS,
                           "Each level holds from its minute until the next.", submitted.SCHEDULE_POINTS)
PLAN = Dataset("as-plan", models.PlannedAmount, posted.PLAN, IMPORTERS,
               "How much of each service the grid is to hold.")
SHARES = Dataset("load-ratio-shares", models.LoadRatioShare, posted.SHARES, IMPORTERS,
                 "Each QSE's share of the load, from 0 to 1.")
OBLIGATIONS = Dataset("obligations", models.Obligation, posted.OBLIGATIONS, IMPORTERS,
                      "As ERCOT posted them. Where there is none, coverage uses the plan times the load ratio share.")
AWARDS = Dataset("awards", models.Award, posted.AWARDS, IMPORTERS,
                 "The results of SASMs, and of the day-ahead market, which is imported and not cleared here.")
AS_ONLY_AWARDS = Dataset("as-only-awards", models.AsOnlyAward, as_only.AWARDS, IMPORTERS,
                         "Day-ahead awards that name no Resource. Each is paid the MCPC and bought back in real time.",
                         listed_with=REAL_TIME_AWARDS)
PRICES = Dataset("mcpcs", models.ClearingPrice, posted.PRICES, IMPORTERS,
                 "Market Clearing Prices for Capacity, in $/MW for the hour.")
TOTALS = Dataset("market-totals", models.MarketTotal, posted.TOTALS, IMPORTERS,
                 "What the whole market cleared and self-arranged, from ERCOT's two-day disclosure.")
POINT_PRICES = Dataset("settlement-point-prices", models.SettlementPointPrice, posted.POINT_PRICES, IMPORTERS,
                       "Real-time prices in $/MWh, for each quarter of the hour. They price Regulation energy.")
REAL_TIME_PRICES = Dataset("real-time-mcpcs", models.RealTimePrice, posted.REAL_TIME_PRICES, IMPORTERS,
                           "In $/MW for an hour, for each quarter of the hour. They price the real-time imbalance.",
                           listed_with=REAL_TIME_AWARDS)
ENERGY_AWARDS = Dataset("energy-awards", models.EnergyAward, posted.ENERGY_AWARDS, IMPORTERS,
                        "MW that a Resource sold in the DAM. What a battery bought is negative.", listed_with=OWN_FLEET)
DAM_POINT_PRICES = Dataset("dam-settlement-point-prices", models.DayAheadPointPrice, posted.DAM_POINT_PRICES, IMPORTERS,
                           "In $/MWh for the hour. They price the DAM's energy awards.", listed_with=OWN_FLEET)
RUN_MCPCS = Dataset("sced-mcpcs", models.ScedPrice, by_run.MCPCS, IMPORTERS,
                    "In $/MW for an hour, without the adder. Weighted by its awards, they give a Resource's own price.",
                    listed_with=OWN_FLEET)
RUN_LMPS = Dataset("sced-lmps", models.ScedLmp, by_run.LMPS, IMPORTERS,
                   "In $/MWh, without the adder. Weighted by Base Points, they stand in for a Resource's meter price.",
                   listed_with=OWN_FLEET)
RUN_ADDERS = Dataset("sced-price-adders", models.ScedAdder, by_run.ADDERS, IMPORTERS,
                     "Reliability deployment price adders: $/MWh for energy, and $/MW for an hour for each service.",
                     listed_with=OWN_FLEET)
BILLED = Dataset("billed-amounts", models.BilledAmount, posted.BILLED, SUBMITTERS,
                 "What a QSE was billed, to set beside its statement. A payment to it is negative.",
                 is_after_the_fact=True)
REDUCTIONS = Dataset("reductions", models.Reduction, posted.REDUCTIONS, DECIDERS,
                     "An operator's record. It lowers the QSE's responsibility; record 0 to withdraw it.",
                     listed_with=FAILURE_CHARGES)
ZONE_SCHEDULES = Dataset("zone-schedules", models.ZoneSchedule, zonal.SCHEDULES, SUBMITTERS,
                         "A portfolio's scheduled generation, by zone and quarter of the hour.", switch=ZONAL)
BALANCING_BIDS = Dataset("balancing-bids", models.BalancingBid, zonal.BIDS, SUBMITTERS,
                         "Up and down curves of cumulative MW, and Balancing Up Load blocks. Hidden from operators.",
                         zonal.STEPS, readers=SUBMITTERS, switch=ZONAL)
LOAD_READINGS = Dataset("load-readings", models.LoadReading, zonal.LOAD_READINGS, SUBMITTERS,
                        "Metered energy by quarter of the hour, for the base load and the response.",
                        switch=ZONAL, is_after_the_fact=True)
CAPACITY_AWARDS = Dataset("capacity-awards", models.CapacityAward, zonal.CAPACITY_AWARDS, IMPORTERS | DECIDERS,
                          "Capacity that is to be on-line and bid, with its price in $/MW for the hour.", switch=ZONAL)

ALL = (COPS, SELF_ARRANGED, TRADES, OFFERS, OFFER_CURVES, ENERGY_BIDS, OUTPUT_SCHEDULES,
       PLAN, SHARES, OBLIGATIONS, AWARDS, AS_ONLY_AWARDS, PRICES, TOTALS, POINT_PRICES, REAL_TIME_PRICES, BILLED,
       ENERGY_AWARDS, DAM_POINT_PRICES, RUN_MCPCS, RUN_LMPS, RUN_ADDERS,
       ZONE_SCHEDULES, BALANCING_BIDS, LOAD_READINGS, CAPACITY_AWARDS, REDUCTIONS)
# fmt: on
BY_KIND = {dataset.layout.kind: dataset for dataset in ALL}
