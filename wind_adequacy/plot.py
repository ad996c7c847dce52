"""Plots of results and studies.

Each function draws on `ax`, or on a new pyplot figure if there is none, and returns the axes.
Bands and bars are 95% intervals. No setting of matplotlib is changed.
"""

from wind_adequacy.report.event_plot import event
from wind_adequacy.report.fit_plot import model_fit
from wind_adequacy.report.grid_plot import bus_risk
from wind_adequacy.report.run_plots import convergence, risk_calendar
from wind_adequacy.report.sweep_plot import sweep
from wind_adequacy.report.table_plots import outage_table, states
from wind_adequacy.report.tail_plots import events, years

__all__ = [
    "bus_risk",
    "convergence",
    "event",
    "events",
    "model_fit",
    "outage_table",
    "risk_calendar",
    "states",
    "sweep",
    "years",
]
