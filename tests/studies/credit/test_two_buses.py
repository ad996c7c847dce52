import re
import runpy

import numpy as np
import pytest


@pytest.mark.slow
def test_the_same_farm_earns_less_behind_a_full_line(examples, capsys):
    runpy.run_path(str(examples / "two_buses.py"), run_name="__main__")
    printed = capsys.readouterr().out.replace(",", "")
    plate, spur, spur_mwh, mesh, _, saved = np.array(
        re.findall(r"([\d.]+) ± ([\d.]+)", printed), float
    )
    assert abs(plate[0] - 20.2) < 4 * plate[1]  # computed with separate code
    assert mesh[0] - spur[0] > 4 * (mesh[1] + spur[1])
    assert saved[0] > 4 * saved[1] > 0
    assert saved[1] < spur_mwh[1] / 4
    assert "7-8" in printed
