from django.urls import path

from capacity_monitor.dashboards.keys import DAILY_PRC, MONITOR
from ercot_ops.core.rules.seats import MARKET_OPERATION
from ercot_ops.core.web.access import behind
from ercot_ops.simulator import views
from ercot_ops.simulator.owner import dashboards

_steering = [path("drills/", views.drills, name="drills"), path("<slug:command>/", views.steer, name="demo")]

urlpatterns = [
    path(f"dashboards/{MONITOR}", dashboards.capacity_monitor),
    path(f"dashboards/{DAILY_PRC}", dashboards.daily_prc),
    *behind(MARKET_OPERATION, _steering),
]
