# The public names. Each is imported on first use.
from .coupled import couple as couple
from .curve import PowerCurve as PowerCurve
from .gaussian.arma import Arma as Arma
from .gaussian.var import Var as Var
from .markov.ismc import Ismc as Ismc
from .markov.markov_chain import MarkovChain as MarkovChain
from .markov.semi_markov import SemiMarkov as SemiMarkov
from .measured import Measured as Measured
from .model import load as load
from .presets import swift_current as swift_current
from .resampled import Resampled as Resampled
from .shear import hub_height_speed as hub_height_speed
from .state_table import StateTable as StateTable
