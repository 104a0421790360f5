"""What follows from withdrawing files of qualifications and SCE."""

from settlements.models import MinuteSeries
from tests.core.importable import Qualifications, load, withdraw
from tests.market.rows import cop, stored

KIND = Qualifications()


def test_a_withdrawn_qualification_binds_its_qse_no_longer(cast):
    pk = load(cast, KIND.file({0: 10}))
    assert "holds no RRS qualification" in cast.qse.post("cops/", cop(rrs_mw=10)).text
    withdraw(cast, pk)
    assert stored(cast.qse, "cops", cop(rrs_mw=10))["added"] == 1


def test_a_certificate_comes_back_under_its_own_number(cast):
    recorded = stored(cast.admin, "qualifications", {"qse": "QALPHA", "service": "rrs", "start_date": "2026-01-01"})
    pk = load(cast, KIND.file({0: 10}))
    assert KIND.seen(cast) == {0: 10}
    withdraw(cast, pk)
    assert cast.admin.results("qualifications/") == [recorded]


def test_a_revocation_stands_and_so_does_what_staff_recorded_again(cast):
    load(cast, KIND.file({0: 500}))
    pk = load(cast, KIND.file({0: 400, 1: 400}))
    held = {row["service"]: row for row in cast.admin.results("qualifications/")}
    assert cast.supervisor.post(f"qualifications/{held['rrs']['id']}/revoke/", {"reason": "Failed"}).status_code < 300
    again = {name: held["reg_up"][name] for name in ("qse", "service", "start_date", "expiry_date")}
    stored(cast.admin, "qualifications", again)
    before = cast.admin.results("qualifications/")
    withdraw(cast, pk)
    assert cast.admin.results("qualifications/") == before


def test_sce_across_midnight_is_put_back_minute_by_minute(cast):
    def file(*samples):
        return "Time,QSE,SCE\n" + "".join(f"{at},QALPHA,{mw}\n" for at, mw in samples)

    def days():
        return {row.day: bytes(row.content) for row in MinuteSeries.objects.all()}

    load(cast, file(("2026-08-10 23:58", 1), ("2026-08-10 23:59", 2)))
    before = days()
    pk = load(cast, file(("2026-08-10 23:59", 8), ("2026-08-11 00:00", 9)))
    assert len(days()) == 2
    withdraw(cast, pk)
    assert days() == before
