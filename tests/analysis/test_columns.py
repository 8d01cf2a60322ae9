import numpy as np

import streamstates as ss
from planted import planted


def test_columns_that_are_not_readings_are_left_out_with_a_reason():
    table = planted(2)[0].assign(note="ok", fixed=3, n=range(3000), empty=np.nan, unit_id=[1, 2] * 1500)
    result = ss.analyze(table)
    assert result.columns == ["x0", "x1", "x2"] and result.time == "time"
    assert set(result.left_out) == {"note", "fixed", "n", "empty", "unit_id"} and "never changes" in str(result)
    assert ss.analyze(table, columns=["n", "x0"], regimes=2).columns == ["n", "x0"]
