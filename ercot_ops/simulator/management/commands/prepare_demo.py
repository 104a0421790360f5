from typing import Any

from django.core.management import BaseCommand
from django.db import transaction
from django.utils import timezone

from ercot_ops.core import audit
from ercot_ops.core.operations import accounts
from ercot_ops.core.operations.parameters import choose_rulebook
from ercot_ops.core.roles import Role
from ercot_ops.core.rules.rulebooks import REAL_TIME_AWARDS, RESPONSIBILITIES, RULEBOOKS, SASM
from ercot_ops.market.models import QSE
from ercot_ops.simulator import logins, market, performance, scenario, seeding, settlement, zonal
from ercot_ops.simulator.fleet import PORTAL_QSE
from ercot_ops.simulator.logins import LOGINS, PASSWORD

__all__ = ["LOGINS", "PASSWORD", "Command"]


class Command(BaseCommand):
    help = "Fill the demo's empty database with the simulated fleet, its logins and an hour of history."
    requires_system_checks: list[str] = []

    def handle(self, **options: Any) -> None:
        logins.prepare_empty_database()
        rulebook, now = RULEBOOKS[scenario.chosen_rulebook()], timezone.now()
        grid = scenario.new_grid(rulebook.name)
        with transaction.atomic():
            choose_rulebook(by=None, rulebook=rulebook.name, first_day=rulebook.first_day, now=now)
            qses = seeding.register_fleet(grid)
            feed = accounts.create_user(by=None, username="simulated-feed", role=Role.FEED)
            gateways = logins.store_credentials(feed, qses)
            market.seed_market(grid.units, portal_qse=PORTAL_QSE, now=now)
            people = {user.username: user for user in logins.create_logins(QSE.objects.get(code=PORTAL_QSE))}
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
        self.stdout.write(logins.greeting(operator))
