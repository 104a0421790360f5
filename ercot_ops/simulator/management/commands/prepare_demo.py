from typing import Any

import msgspec
from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.core.management import BaseCommand, CommandError
from django.db import transaction
from django.utils import timezone

from ercot_ops.core import audit
from ercot_ops.core.management.base import prepare_database
from ercot_ops.core.models import User
from ercot_ops.core.operations import accounts
from ercot_ops.core.operations.parameters import choose_rulebook
from ercot_ops.core.roles import Role
from ercot_ops.core.rules.rulebooks import REAL_TIME_AWARDS, RESPONSIBILITIES, RULEBOOKS, SASM
from ercot_ops.market.models import QSE
from ercot_ops.simulator import market, performance, scenario, seeding, settlement, zonal
from ercot_ops.simulator.fleet import PORTAL_QSE

PASSWORD = "demo"
LOGINS = (Role.OPERATOR, Role.SUPERVISOR, Role.ANALYST, Role.ADMIN, Role.QSE)


class Command(BaseCommand):
    help = "Fill the demo's empty database with the simulated fleet, its logins and an hour of history."
    requires_system_checks: list[str] = []

    def handle(self, **options: Any) -> None:
        prepare_database()
        if User.objects.exists() or QSE.objects.exists():
            raise CommandError("this database is in use, and the demo only fills an empty one")
        rulebook, now = RULEBOOKS[scenario.chosen_rulebook()], timezone.now()
        grid = scenario.new_grid(rulebook.name)
        with transaction.atomic():
            choose_rulebook(by=None, rulebook=rulebook.name, first_day=rulebook.first_day, now=now)
            qses = seeding.register_fleet(grid)
            feed = accounts.create_user(by=None, username="simulated-feed", role=Role.FEED)
            gateways = _store_credentials(feed, qses)
            market.seed_market(grid.units, portal_qse=PORTAL_QSE, now=now)
            people = {user.username: user for user in _create_logins(QSE.objects.get(code=PORTAL_QSE))}
            operator, analyst = people["operator"], people["analyst"]
            performance.seed_performance(grid.units, people, timezone.now())
            zonal.seed_zonal(grid.units, people, timezone.now())
            zonal.seed_portfolios(grid, admin=people["admin"], now=now)
            if rulebook.has(RESPONSIBILITIES):
                market.seed_shortfalls(grid.units, portal_qse=PORTAL_QSE, gateways=gateways, now=now)
            if rulebook.has(SASM):
                settlement.seed_sasms(grid.units, operator=operator, now=timezone.now())
            if rulebook.has(REAL_TIME_AWARDS):
                settlement.seed_real_time(grid.units, now=now)
            settlement.settle_yesterday(grid.units, analyst=analyst, now=timezone.now())
            seeding.replay_history(grid, feed)
            audit.record(by=None, action="drill.started", subject=scenario.OPENING_DRILL)
        self.stdout.write(
            f"All its data is simulated. Sign in as {', '.join(LOGINS[:-1])} or {LOGINS[-1]}, "
            f"with the password {PASSWORD}.\nThe operator's API token: {_token(operator)}"
        )


def _token(user: User) -> str:
    return accounts.issue_token(by=None, user=user, name="Demo")[1]


def _store_credentials(feed: User, qses: list[QSE]) -> dict[str, User]:
    reader = accounts.create_user(by=None, username="simulated-dispatch-link", role=Role.ANALYST)
    gateways = [
        accounts.create_user(by=None, username=f"simulated-{q.code.lower()}", role=Role.QSE, qse=q) for q in qses
    ]
    credentials = scenario.Credentials(_token(feed), _token(reader), {str(user.qse): _token(user) for user in gateways})
    scenario.Credentials.path(settings.DATA_DIR).write_bytes(msgspec.json.encode(credentials))
    return {str(user.qse): user for user in gateways}


def _create_logins(qse: QSE) -> list[User]:
    users = [
        accounts.create_user(by=None, username=role.value, role=role, qse=qse if role == Role.QSE else None)
        for role in LOGINS
    ]
    # Set directly, because the rules for real passwords would rightly refuse this one.
    User.objects.filter(username__in=LOGINS).update(password=make_password(PASSWORD))
    return users
