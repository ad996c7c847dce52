"""A made-up year of load, wind, sun and water, for the files that `init` writes."""

import datetime as dt
import math
import random

HOURS = 8760
TIMES = [dt.datetime(2023, 1, 1) + dt.timedelta(hours=hour) for hour in range(HOURS)]


def _wave(hour: int, period_h: int, crest_h: int) -> float:
    return math.cos(2 * math.pi * (hour - crest_h) / period_h)


def _weather(draws: random.Random, memory: float) -> list[float]:
    """Standard normal values, each hour correlated with the last by `memory`."""
    values = [draws.gauss()]
    while len(values) < HOURS:
        values.append(memory * values[-1] + math.sqrt(1 - memory**2) * draws.gauss())
    return values


def load_mw(draws: random.Random, peak_mw: float) -> list[float]:
    """Highest on winter weekday evenings."""
    shape = [
        (1 + 0.12 * _wave(hour, HOURS, 360) + 0.025 * cold)
        * (1 + 0.16 * _wave(hour, 24, 15) + 0.07 * _wave(hour, 12, 8))
        * (0.88 if hour // 24 % 7 in (0, 6) else 1)
        for hour, cold in enumerate(_weather(draws, 0.99))
    ]
    mw_per_unit = peak_mw / max(shape)
    return [value * mw_per_unit for value in shape]


def speed_m_s(draws: random.Random) -> list[float]:
    """Rayleigh speeds, highest on winter afternoons."""
    east, north = _weather(draws, 0.97), _weather(draws, 0.97)
    return [
        math.hypot(east[hour], north[hour])
        * (5.8 + 0.8 * _wave(hour, HOURS, 360) + 0.3 * _wave(hour, 24, 14))
        for hour in range(HOURS)
    ]


def wind_pu(draws: random.Random) -> list[float]:
    return [min(max((speed - 3) / 9, 0), 1) ** 1.6 for speed in speed_m_s(draws)]


def solar_pu(draws: random.Random) -> list[float]:
    """The sun's height at about 50 degrees north, behind clouds that last for days."""
    return [
        max(0.64 * _wave(hour, 24, 12) + 0.3 * _wave(hour, HOURS, 4128), 0)
        * (0.62 + 0.3 * math.tanh(clear))
        for hour, clear in enumerate(_weather(draws, 0.96))
    ]


def river_pu(draws: random.Random) -> list[float]:
    """Highest with the spring's melt."""
    return [
        0.5 + 0.25 * _wave(hour, HOURS, 2900) + 0.2 * math.tanh(wet)
        for hour, wet in enumerate(_weather(draws, 0.998))
    ]


def link_pu(draws: random.Random) -> list[float]:
    """A neighbour who has less to spare in cold spells."""
    return [1.0 if cold < 0.8 else 0.5 for cold in _weather(draws, 0.98)]
