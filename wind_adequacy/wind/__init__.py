"""Wind models and power curves. A model gives hourly power per unit for each of its sites."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wind_adequacy.wind.curve import PowerCurve, hub_height_speed
    from wind_adequacy.wind.gaussian.arma import Arma
    from wind_adequacy.wind.gaussian.var import Var
    from wind_adequacy.wind.markov.ismc import Ismc
    from wind_adequacy.wind.markov.markov_chain import MarkovChain
    from wind_adequacy.wind.markov.semi_markov import SemiMarkov
    from wind_adequacy.wind.measured import Measured
    from wind_adequacy.wind.model import load
    from wind_adequacy.wind.presets import swift_current
    from wind_adequacy.wind.state_table import StateTable

# A study imports only the models that it uses.
_MODULE_OF_NAME = {
    "Arma": "gaussian.arma",
    "Ismc": "markov.ismc",
    "MarkovChain": "markov.markov_chain",
    "Measured": "measured",
    "PowerCurve": "curve",
    "SemiMarkov": "markov.semi_markov",
    "StateTable": "state_table",
    "Var": "gaussian.var",
    "hub_height_speed": "curve",
    "load": "model",
    "swift_current": "presets",
}

__all__ = [
    "Arma",
    "Ismc",
    "MarkovChain",
    "Measured",
    "PowerCurve",
    "SemiMarkov",
    "StateTable",
    "Var",
    "hub_height_speed",
    "load",
    "swift_current",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF_NAME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF_NAME[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
