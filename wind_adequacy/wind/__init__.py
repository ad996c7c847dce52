"""Wind models and power curves. A model gives hourly power per unit for each of its sites."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wind_adequacy.wind.arma import Arma
    from wind_adequacy.wind.curve import PowerCurve, hub_height_speed
    from wind_adequacy.wind.ismc import Ismc
    from wind_adequacy.wind.markov import MarkovChain
    from wind_adequacy.wind.measured import Measured
    from wind_adequacy.wind.model import load
    from wind_adequacy.wind.ready_made import swift_current
    from wind_adequacy.wind.semi_markov import SemiMarkov
    from wind_adequacy.wind.state_table import StateTable
    from wind_adequacy.wind.var import Var

# A study imports only the models that it uses.
_MODULE_OF_NAME = {
    "Arma": "arma",
    "Ismc": "ismc",
    "MarkovChain": "markov",
    "Measured": "measured",
    "PowerCurve": "curve",
    "SemiMarkov": "semi_markov",
    "StateTable": "state_table",
    "Var": "var",
    "hub_height_speed": "curve",
    "load": "model",
    "swift_current": "ready_made",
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
