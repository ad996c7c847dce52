# The public names. Each is imported on first use.
from .grid import bus_risk as bus_risk
from .planning import accreditation as accreditation
from .planning import outlook as outlook
from .planning import plan as plan
from .runs import convergence as convergence
from .runs import risk_calendar as risk_calendar
from .shortfall import event as event
from .sweeps import sweep as sweep
from .tables import outage_table as outage_table
from .tables import states as states
from .tails import events as events
from .tails import years as years
from .wind_fit import model_fit as model_fit
