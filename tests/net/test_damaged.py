import json
from pathlib import Path

import pytest

import wind_adequacy as wa
from test_systems import rbts

STORED = Path(__file__).parents[1] / "stored/net_v1.json"


@pytest.mark.parametrize("table", ["gen", "load", "storage", "line", "wind_model", "profiles"])
@pytest.mark.parametrize("damage", [3, "text", None])
def test_a_stored_net_with_a_damaged_table_is_refused(tmp_path, table, damage):
    content = json.loads(STORED.read_text("utf-8"))
    content["_object"][table] = damage
    (tmp_path / "net.json").write_text(json.dumps(content), "utf-8")
    with pytest.raises(wa.InputError, match=r"net\.json|net\.profiles"):
        wa.run_adequacy(wa.read_system(tmp_path / "net.json"), years=1, workers=1)


def test_a_lost_column_is_named():
    net = rbts()
    del net.gen["in_service"]
    with pytest.raises(wa.InputError, match=r"net\.gen lacks the column in_service"):
        wa.run_adequacy(net)
