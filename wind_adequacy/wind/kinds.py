"""The table of wind model kinds. Stored models, the study file and the command line all read it.

A stored model can name only these classes, so that reading one never runs other code.
"""

import importlib
from typing import Any, NamedTuple


class Kind(NamedTuple):
    module: str  # within wind_adequacy.wind. It is imported only when it is needed
    class_name: str
    from_record: bool = True  # by its method `fit`, or else by the class itself

    def model_class(self) -> Any:
        return getattr(importlib.import_module(f"{__package__}.{self.module}"), self.class_name)


KINDS = {
    "arma": Kind("gaussian.arma", "Arma"),
    "var": Kind("gaussian.var", "Var"),
    "markov": Kind("markov.markov_chain", "MarkovChain"),
    "ismc": Kind("markov.ismc", "Ismc"),
    "semi_markov": Kind("markov.semi_markov", "SemiMarkov"),
    "resampled": Kind("resampled", "Resampled"),
    "measured": Kind("measured", "Measured"),
    "state_table": Kind("state_table", "StateTable", from_record=False),
}
FROM_RECORD = tuple(name for name, kind in KINDS.items() if kind.from_record)
