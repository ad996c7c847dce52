# The public names. Each is imported on first use.
from . import plot as plot
from . import wind as wind
from .core.errors import InputError as InputError
from .core.errors import Interrupted as Interrupted
from .engines.analytic.capacity_table import CapacityTable as CapacityTable
from .engines.analytic.textbook_loads import LoadIndices as LoadIndices
from .io.pras.write import write_pras as write_pras
from .io.series.read import read_series as read_series
from .io.systems.read import read_system as read_system
from .net.create import create_demand_response as create_demand_response
from .net.create import create_storage_unit as create_storage_unit
from .net.create import create_unit as create_unit
from .net.create import create_wind_farm as create_wind_farm
from .net.load_profile import set_load_profile as set_load_profile
from .net.outage_curves import set_outage_curve as set_outage_curve
from .net.outage_curves import set_temperature as set_temperature
from .report.page import write_report as write_report
from .results.credit import Credit as Credit
from .results.estimate import Estimate as Estimate
from .results.result import Result as Result
from .results.result import load_result as load_result
from .run import copt as copt
from .run import run_adequacy as run_adequacy
from .run import schedule_maintenance as schedule_maintenance
from .studies.credit.api import capacity_credit as capacity_credit
from .studies.credit.api import peak_load_capability as peak_load_capability
from .studies.credit.api import replacement_capacity as replacement_capacity
from .studies.planning.accredit import accredit as accredit
from .studies.planning.accredit import storage_ratings as storage_ratings
from .studies.planning.outlook import outlook as outlook
from .studies.state_reduction import StateReduction as StateReduction
from .studies.state_reduction import state_reduction as state_reduction
from .studies.sweep.api import sweep as sweep
from .studies.validation.api import validate as validate

__version__: str
