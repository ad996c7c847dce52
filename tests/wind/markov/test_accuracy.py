"""The chains with default options, against real records."""

import numpy as np
import pandas as pd
import pytest

import wind_adequacy as wa
from test_systems import ieee_rts
from wind_adequacy.wind import Ismc, MarkovChain, Measured, PowerCurve, SemiMarkov

pytestmark = pytest.mark.long
CURVE = PowerCurve.quadratic(4, 13, 25)


def indices(model, capacity_mw, **options):
    net = ieee_rts()
    wa.create_wind_farm(net, 1, capacity_mw, model)
    result = wa.run_adequacy(net, method="analytic", **options)
    return [getattr(result, name).value for name in ("lole_h", "eens_mwh", "lolf", "lold_h")]


@pytest.mark.parametrize("kind", [MarkovChain, SemiMarkov, Ismc])
@pytest.mark.parametrize("station", ["Swift Current", "North Battleford"])
def test_rts_79_has_the_indices_of_the_record(outside, kind, station):
    table = pd.read_csv(outside / "saskatchewan_speed.csv.gz", index_col=0, parse_dates=True)
    speed = table[f"{station} (km/h)"] / 3.6
    model, record = kind.fit(speed, CURVE), Measured(speed, CURVE)
    for capacity_mw, tolerance in ((170, 0.02), (850, 0.06)):
        expected = indices(record, capacity_mw)
        assert indices(model, capacity_mw, years=400) == pytest.approx(expected, rel=tolerance)


def test_a_smooth_record_keeps_its_months(outside):
    table = pd.read_csv(outside / "ireland_wind_demand.csv.gz", index_col=0, parse_dates=True)
    power = table["wind (MW)"] / 4700
    chain = MarkovChain.fit(power)
    for month, measured in power.groupby(power.index.month).mean().items():
        states = chain.to_frame([month])
        assert states["probability"] @ states["power_pu"] == pytest.approx(measured, rel=0.05)


def test_la_haute_borne_keeps_its_turbines_together(examples):
    path = examples / "data/la_haute_borne_power.csv.gz"
    power = pd.read_csv(path, index_col=0, parse_dates=True) / 2050
    measured = power.clip(0, 1).resample("h").mean().dropna().to_numpy()
    drawn = np.vstack(Ismc.fit(power).sample(200))
    assert np.corrcoef(drawn.T) == pytest.approx(np.corrcoef(measured.T), abs=0.04)
    assert drawn.mean(axis=1).std() == pytest.approx(measured.mean(axis=1).std(), rel=0.03)
    demands = np.arange(2500, 10_001, 500) / 12_000
    short, truly = ((x.mean(axis=1)[:, None] < demands).mean(axis=0) for x in (drawn, measured))
    assert np.abs(short / truly - 1).mean() < 0.01
    assert np.abs((1 - short) / (1 - truly) - 1)[:10].mean() < 0.05

    printed = np.vstack(Ismc.fit(power, form="printed", states=9, memory=10).sample(10))
    assert np.corrcoef(printed.T)[0, 1] < 0.5
