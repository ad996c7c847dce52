"""The options that say how long a study runs, and where."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from wind_adequacy.core.errors import number, one_of, whole_number
from wind_adequacy.parallel.pool import check_executor

MAX_YEARS = 20_000_000
MAX_WORKERS = 4096


@dataclass(frozen=True)
class Options:
    """See `run_adequacy`."""

    method: str = "auto"
    years: int | None = None
    rel_error: float = 0.01
    max_years: int | None = None
    seed: int = 0
    workers: int | None = None
    executor: Any = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        one_of("method", self.method, ("auto", "analytic", "sequential"))
        number("rel_error (a fraction)", self.rel_error, 0, 1, above=True)
        check_executor(self.executor)
        object.__setattr__(self, "seed", whole_number("seed", self.seed))
        for name, most in (
            ("years", MAX_YEARS),
            ("max_years", MAX_YEARS),
            ("workers", MAX_WORKERS),
        ):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole_number(name, getattr(self, name), 1, most))
