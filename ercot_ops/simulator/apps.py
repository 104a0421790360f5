from django.apps import AppConfig


class SimulatorConfig(AppConfig):
    """Installed only in the demo."""

    name = "ercot_ops.simulator"

    def ready(self) -> None:
        from ercot_ops.core.roles import PEOPLE
        from ercot_ops.core.rules.seats import FLEET, GRID
        from ercot_ops.core.web import slots

        slots.add_panel("header", slots.Panel("simulator/panel.html", PEOPLE, order=10, seat=GRID))
        slots.add_panel("header", slots.Panel("simulator/fleet_panel.html", PEOPLE, order=10, seat=FLEET))
