"""Plots of results and studies.

Each function draws on `ax`, or on a new pyplot figure if there is none, and returns the axes.
Bands and bars are 95% intervals. No setting of matplotlib is changed.
"""

from wind_adequacy.plot.grid import bus_risk
from wind_adequacy.plot.planning import accreditation, outlook, plan
from wind_adequacy.plot.runs import convergence, risk_calendar
from wind_adequacy.plot.shortfall import event
from wind_adequacy.plot.sweeps import sweep
from wind_adequacy.plot.tables import outage_table, states
from wind_adequacy.plot.tails import events, years
from wind_adequacy.plot.wind_fit import model_fit

__all__ = [
    "accreditation",
    "bus_risk",
    "convergence",
    "event",
    "events",
    "model_fit",
    "outage_table",
    "outlook",
    "plan",
    "risk_calendar",
    "states",
    "sweep",
    "years",
]
