import numpy as np
import pandas as pd
import pytest

import streamstates as ss

DAYS = pd.DataFrame(
    {"level": np.arange(900) // 100 % 2 + np.sin(np.arange(900) * 12.9) / 9}, pd.date_range("2020", periods=900)
)


@pytest.mark.parametrize(
    ("duration", "rows"), [("1M", 30), ("1 month", 30), ("2W", 14), ("1d 24h", 2), ("72:00:00", 3)]
)
def test_every_option_reads_a_duration_alike(duration, rows):
    result = ss.analyze(DAYS, timescale=duration, outage=duration)
    assert result.learned.timescale == ss.analyze(DAYS, timescale=rows).learned.timescale
    assert round(result.schema.outage.limit / 86_400) == result.learned.forecasters[""].rows_in(duration) == rows
