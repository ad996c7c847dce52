import h5py
import numpy as np
import pytest

import wind_adequacy as wa
from test_systems import ieee_rts, rbts, rts96

pytestmark = pytest.mark.slow


def through_a_file(net, path, **options):
    with pytest.warns(UserWarning) as caught:
        wa.write_pras(net, path, **options)
    return wa.read_system(path), " ".join(str(each.message) for each in caught)


def test_rts96_keeps_its_indices_and_its_ties(tmp_path):
    again, notes = through_a_file(rts96(), tmp_path / "a.pras")
    before, after = wa.run_adequacy(rts96()), wa.run_adequacy(again)
    for name in ("lole_h", "eens_mwh", "lolf"):  # the load is rounded to kW
        assert getattr(after, name).value == pytest.approx(getattr(before, name).value, rel=1e-4)
    assert (len(again.bus), len(again.dcline)) == (3, 5)
    assert "The grid became ties" in notes


def test_the_file_is_as_pras_reads_it(tmp_path):
    through_a_file(rbts(), tmp_path / "a.pras")
    with h5py.File(tmp_path / "a.pras") as file:
        assert (file.attrs["pras_dataversion"], file.attrs["power_unit"]) == (b"v0.8.0", b"kW")
        units = file["generators"]
        assert units["_core"].dtype.names == ("name", "category", "region")
        assert (units["capacity"].shape, units["capacity"].dtype) == ((8736, 11), np.int64)
        assert units["capacity"][0].sum() == 240_000
        failure, repair = units["failureprobability"][0], units["repairprobability"][0]
    gen = rbts().gen
    assert failure / (failure + repair) == pytest.approx(gen.mttr_h / (gen.mttr_h + gen.mttf_h))


def test_maintenance_becomes_an_hourly_capacity(tmp_path):
    again, _ = through_a_file(ieee_rts(maintenance=True), tmp_path / "a.pras")
    found = wa.run_adequacy(again, years=3000).lole_h
    assert abs(found - wa.run_adequacy(ieee_rts(maintenance=True)).lole_h) < 4 * found.stderr


def test_what_the_format_cannot_hold_is_said(tmp_path):
    net = ieee_rts(derated=True)
    wa.create_wind_farm(net, 1, 100, wa.wind.swift_current(), name="farm")
    wa.create_storage_unit(net, 1, 50, 200)
    wa.create_demand_response(net, 1, 20, max_hours_per_day=4)
    again, notes = through_a_file(net, tmp_path / "a.pras", years=3)
    for words in (
        "3 drawn year",
        "Derated states",
        "200 MWh of starting charge",
        "lost its limits",
    ):
        assert words in notes
    farm = again.profiles["renewables"]["output of farm"].to_numpy().reshape(3, -1)
    assert not np.array_equal(farm[0], farm[1])
    assert farm.mean() == pytest.approx(wa.wind.swift_current().sample(50).mean(), abs=0.02)
