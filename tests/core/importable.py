"""Each kind of file as three slots that hold a whole number, so that one test can try them all."""

import json
from datetime import UTC, date, datetime, timedelta

from capacity_monitor.dashboards.reading import DAILY_PRC
from capacity_monitor.models import PublishedPrc, RecordedPrc
from capacity_monitor.operations import published
from settlements.queries.sce import ZonalDay
from tests.market.rows import cop, stored
from tests.sced_files import LOAD
from tests.zonal.conftest import turn_on

FIRST_HOUR = datetime(2026, 8, 13, tzinfo=UTC)  # hour ending 20
SERVICES = ["rrs", "reg_up", "non_spin"]


def hour(slot):
    return FIRST_HOUR + timedelta(hours=slot)


def slot_of(instant):
    return (datetime.fromisoformat(instant) - FIRST_HOUR) // timedelta(hours=1)


def table(header, line, values):
    return "\n".join([header, *(line(slot, value) for slot, value in values.items())]) + "\n"


class Prices:
    def file(self, values):
        header = "Delivery Date,Hour Ending,AncillaryType,MCPC"
        return table(header, lambda slot, value: f"08/12/2026,{20 + slot}:00,RRS,{value}", values)

    def submit(self, cast, slot, value):
        stored(cast.analyst, "mcpcs", {"interval_start": hour(slot).isoformat(), "service": "rrs", "mcpc": value})

    def seen(self, cast):
        return {slot_of(row["interval_start"]): float(row["mcpc"]) for row in cast.admin.results("mcpcs/")}


class Cops:
    def file(self, values):
        header = "Delivery Date,QSE Name,Resource Name,Hour Ending,Status,HSL,LSL"
        return table(header, lambda slot, value: f"08/12/2026,QALPHA,G1,{20 + slot}:00,ON,{value},0", values)

    def submit(self, cast, slot, value):
        stored(cast.qse, "cops", cop(interval_start=hour(slot).isoformat(), hsl_mw=value, lsl_mw=0))

    def seen(self, cast):
        return {slot_of(row["interval_start"]): row["hsl_mw"] for row in cast.qse.results("cops/")}


class Sced:
    RUN = "2014-03-02T06:15:00Z"

    def file(self, values):
        def line(slot, value):
            return f"03/02/2014 00:15:00,N,QALPHA,MILL_LD{slot},ONRL,100,0,{value},0,0,0,0,0,0"

        return table(LOAD.splitlines()[0], line, values)

    def seen(self, cast):
        rows = cast.admin.get("telemetry/", at=self.RUN).json().get("results", [])
        return {int(row["resource"][-1]): row["power_mw"] for row in rows}


class PrcSeries:
    model = RecordedPrc

    def file(self, values):
        return table("Time,PRC", lambda slot, value: f"{hour(slot).isoformat()},{value}", values)

    def seen(self, cast):
        return {(point.second - FIRST_HOUR.timestamp()) // 3600: point.prc_mw for point in self.model.objects.all()}


class DailyPrc(PrcSeries):
    model = PublishedPrc

    def file(self, values):
        points = [{"timestamp": hour(slot).isoformat(), "prc": value} for slot, value in values.items()]
        return json.dumps({"lastUpdated": FIRST_HOUR.isoformat(), "data": points})

    def poll(self, slot, value):
        published.store(DAILY_PRC, [{"measured_at": hour(slot), "prc_mw": value}])


class Sce:
    def file(self, values):
        # Each sample holds for the usual step, so the slots are those of three QSEs.
        qses = ["QALPHA", "QBRAVO", "QCHARLIE"]
        return table("Time,QSE,SCE", lambda slot, value: f"{FIRST_HOUR.isoformat()},{qses[slot]},{value}", values)

    def submit(self, cast, slot, value):
        turn_on(cast)
        series = {"name": "sce_mw", "qse": sorted(cast.qses)[slot], "starts_at": FIRST_HOUR.isoformat()}
        stored(cast.analyst, "zonal/series", {**series, "step_seconds": 60, "values": [value]})

    def seen(self, cast):
        day = ZonalDay(date(2026, 8, 12))
        return {sorted(cast.qses).index(qse): day.averages("sce_mw", qse)[19 * 60] for qse in day.qses}


class Qualifications:
    START = date(2026, 1, 1)

    def file(self, values):
        def line(slot, value):
            return f"QALPHA,{SERVICES[slot]},{self.START},{self.START + timedelta(value)}"

        return table("QSE,Service,Qualified On,Expires On", line, values)

    def seen(self, cast):
        held = cast.admin.results("qualifications/")
        assert len({row["service"] for row in held}) == len(held)
        return {
            SERVICES.index(row["service"]): (date.fromisoformat(row["expiry_date"]) - self.START).days for row in held
        }


KINDS = [Prices(), Cops(), Sced(), PrcSeries(), DailyPrc(), Sce(), Qualifications()]


def load(cast, *contents):
    """The id of the import that stands for the last of them."""
    reply = cast.load(*contents)
    assert reply.status_code == 201, reply.content
    return [*reply.json()["unchanged_ids"], *(table["id"] for table in reply.json()["loaded"])][-1]


def withdraw(cast, pk):
    reply = cast.analyst.post(f"imports/{pk}/withdrawal/", {"reason": "The wrong file"})
    assert reply.status_code == 201, reply.content
    return reply.json()["notes"]
