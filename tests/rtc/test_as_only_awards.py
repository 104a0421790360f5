from decimal import Decimal

import pytest
from django.utils import timezone
from lxml import etree

from settlements.rules import capacity, imbalance
from tests.core.test_tables import read
from tests.market.rows import DAY, HOUR, cop, stored
from tests.market.test_bid_sets import bid_set, span
from tests.market.test_xml_rules import award_set, awarded, element, problem_of, values

BLOCKS = ",".join(f"Quantity{number} Award" for number in range(1, 6))
API_BLOCKS = ",".join(f"quantity{number}Award" for number in range(1, 6))
ERCOT = f"Delivery Date,Hour Ending,QSE Name,AS Type,Offer ID,{BLOCKS},Total Award,MCPC"
PUBLIC_API = f"deliveryDate,hourEnding,qseName,ASType,offerID,{API_BLOCKS},totalAward,MCPC"
GRIDSTATUS = ERCOT.replace("Delivery Date,Hour Ending,QSE Name", "Interval Start,Interval End,QSE")
ROWS = ["QALPHA,RRSPFR,AB1,10,2.5,,,,12.5,7", "QALPHA,RRSPFR,AB2,4,,,,,,7", "QBRAVO,NSPIN,AB1,,,,,,,2"]
COLUMNS = ("qse", "service", "offer_id", "mw")
EXPECTED = [("QALPHA", "rrs", "AB1", 12.5), ("QALPHA", "rrs", "AB2", 4)]


def table(header=ERCOT, when="08/12/2026,20"):
    return "\n".join([header, *(f"{when},{row}" for row in ROWS), ""])


def as_only(offer_id, *amounts):
    curve = element("awardedMWh", span(0, 1), *(element("CurveData", xvalue=mw, y1value=7) for mw in amounts))
    return element("AwardedASOnlyOffer", curve, qse="QALPHA", asType="RRSPF", bidID=offer_id)


@pytest.mark.parametrize(
    "content",
    [
        table(),
        table(PUBLIC_API, "2026-08-12,20"),
        table(GRIDSTATUS, "2026-08-12 19:00:00-05:00,2026-08-12 20:00:00-05:00"),
        award_set(as_only("AB1", 10, 2.5), as_only("AB2", 4)),
    ],
    ids=["ERCOT", "Public API", "gridstatus", "XML"],
)
def test_each_spelling_gives_the_same_awards(content):
    [found] = read(content).tables
    assert (found.layout.kind, found.unknown_columns) == ("as_only_awards", [])
    assert values(content, *COLUMNS) == EXPECTED


def test_ercots_report_is_read_as_awards(ercot_files):
    [path] = ercot_files.glob("more/market/60d_DAM_AS_Only_Awards_*")
    assert values(path.read_bytes(), *COLUMNS)[0] == ("QBTU", "non_spin", "NSRS", 0)


def test_an_award_set_may_hold_both_kinds_of_award(today):
    loaded = today.load(award_set(awarded("G1", 10), as_only("AB1", 3))).json()["loaded"]
    assert [(each["kind"], each["row_count"]) for each in loaded] == [("as_awards", 1), ("as_only_awards", 1)]
    assert "lacks an xvalue" in problem_of(award_set(as_only("AB1")))


def test_the_report_changes_no_price_and_only_its_qse_sees_an_award(today):
    assert today.load(table()).status_code == 201
    assert today.analyst.results("mcpcs/") == today.rival.results("as-only-awards/") == []
    assert [tuple(row[name] for name in COLUMNS) for row in today.qse.results("as-only-awards/")] == EXPECTED
    assert "AB2" in today.browser("qse").get(f"/market/as-only-awards/?day={DAY}").text
    assert today.load(table(), sender=today.qse, route="uploads/").json()["state"] == "refused"


def settled(cast):
    cast.load(table())
    stored(cast.analyst, "mcpcs", {"interval_start": HOUR, "service": "rrs", "mcpc": 10})
    stored(cast.analyst, "load-ratio-shares", {"interval_start": HOUR, "qse": "QBRAVO", "share": 1})
    prices = [{"interval_start": HOUR, "service": "rrs", "interval": n, "mcpc": 4 * n} for n in range(1, 5)]
    stored(cast.analyst, "real-time-mcpcs", prices)
    return cast.analyst.post("settlement-runs/", {"day": DAY})


def test_an_award_is_paid_ahead_and_bought_back_with_no_telemetry(today):
    assert settled(today).json()["problems"] == []
    lines = today.analyst.results("statements/lines/", day=DAY)
    assert sorted((line["qse"], line["determinant"], line["amount"]) for line in lines) == [
        ("QALPHA", "DAPCRROAMT", "-165.00"),  # 16.5 MW at $10
        *(("QALPHA", "RTRROAMT", amount) for amount in ("16.50", "33.00", "49.50", "66.00")),
        ("QBRAVO", "DARRAMT", "165.00"),
        ("QBRAVO", "LARTRRAMT", "-165.00"),
    ]
    for line in today.qse.results("statements/lines/", day=DAY):
        assert "AS-only award" in today.browser("qse").get(f"/statements/lines/{line['id']}/").text


def test_a_day_under_the_older_rulebook_does_not_settle_them(cast):
    assert "nothing to settle" in settled(cast).text


def test_they_add_to_a_resources_award_in_the_cost_and_leave_its_imbalance_alone():
    seller = capacity.Holding(awards={"dam": {"G1": Decimal(30)}}, as_only=Decimal(10))
    loads = {"B": capacity.Holding(Decimal("0.5"), self_arranged=Decimal(20)), "C": capacity.Holding(Decimal("0.5"))}
    ahead = capacity.ServiceHour(timezone.now(), "reg_up", {"dam": Decimal(2)}, {"A": seller, **loads})
    awards, held = [{"A": Decimal(30)}] * 4, {"A": imbalance.Ahead(Decimal(30))}
    shares, alone = {"B": Decimal(1)}, {"A": Decimal(10)}
    real_time = imbalance.ImbalanceHour(timezone.now(), "reg_up", [Decimal(6)] * 4, held, awards, shares, alone)
    assert [(c.qse, c.determinant, c.amount_cents) for c in capacity.settle(ahead) + imbalance.settle(real_time)] == [
        ("A", "PCRUAMT", -6000),
        ("A", "DAPCRUOAMT", -2000),
        ("B", "DARUAMT", 2000),  # 60 MW were provided, so it owed 30 and had arranged 20
        ("C", "DARUAMT", 6000),
        *[("A", "RTRUOAMT", 1500)] * 4,
        ("B", "LARTRUAMT", -6000),
    ]


def test_todays_exports_and_replies_are_valid_under_todays_schemas(today, ercot_files):
    today.load(table())
    stored(today.analyst, "as-only-awards", {"interval_start": HOUR, "qse": "QALPHA", "service": "ecrs", "mw": 1})
    stored(today.qse, "cops", cop("L1", status="ONL", rrs_mw=5))
    sent = [today.qse.get(f"{slug}/export/", day=DAY, file_type="xml") for slug in ("as-only-awards", "cops")]
    sent.append(today.qse.post("bid-sets/", bid_set(element("ASOnlyOffer", asType="RRSPF", bidID="AB1")).encode()))
    for reply, name in zip(sent, ("Awards", "Transactions", "Transactions"), strict=True):
        root = etree.fromstring(reply.content)
        assert len(root) > 1
        etree.XMLSchema(file=str(ercot_files / "ews" / "xsd-rtc" / f"Ercot{name}.xsd")).assertValid(root)
