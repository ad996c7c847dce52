"""What `Arma` and `Var` share: a linear recursion on normal noise, and marginals after it."""

import abc
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.rng import stream_key
from wind_adequacy.wind.gaussian.marginals import Marginals
from wind_adequacy.wind.model import WindModel


class GaussianModel(WindModel):
    _marginals: Marginals
    # A kernel of (key, year numbers, `_recursion`, the marginals' table, the array to fill).
    _kernel: ClassVar[Callable[..., None]]

    @property
    @abc.abstractmethod
    def _recursion(self) -> tuple[np.ndarray, ...]:
        """The arrays that the kernel takes."""

    def _scaled(self, speed_factor: float) -> Self:
        factor = self._marginals.speed_factor * speed_factor
        return self._with(_marginals=replace(self._marginals, speed_factor=factor))

    def _sample_years(
        self, year_numbers: np.ndarray, seed: int, speeds: bool = False
    ) -> np.ndarray:
        out = np.empty((len(year_numbers), HOURS_PER_YEAR, len(self.sites)))
        key, numbers = stream_key(self._kind, seed), np.array(year_numbers, np.int64)
        type(self)._kernel(key, numbers, self._recursion, self._marginals.table(speeds=speeds), out)
        return out
