"""The rule that keeps notation keys, which Polars and the database must both follow."""

import polars as pl
import pytest

from wetledger.basics.notation_keys import keys_if_no_number, keys_left_out, total
from wetledger.basics.packaged import sql_text
from wetledger.store.warehouse import Warehouse


@pytest.mark.parametrize(
    ("figures", "expected"),
    [
        ([1.5, 2.0], (3.5, None, None)),
        ([0.0, "NE"], (0.0, None, "NE")),
        ([1.0, "NO", "IE", "NA"], (1.0, None, None)),
        ([1.0, "NE", "C", "NE"], (1.0, None, "C,NE")),
        (["NO", "NE", "NO"], (None, "NE,NO", None)),
    ],
)
def test_a_sum_is_a_number_or_its_keys(figures, expected):
    cells = [(None, each) if isinstance(each, str) else (each, None) for each in figures]
    rows, key = pl.DataFrame(cells, schema={"t": pl.Float64, "key": pl.String}, orient="row"), pl.col("key")
    left_out = pl.when(total("t").is_not_null()).then(keys_left_out(key))
    assert rows.select(total("t"), keys=keys_if_no_number("t", key), left_out=left_out).row(0) == expected
    with Warehouse(None) as database:
        database.execute(sql_text("views/01_aggregation"))
        database.write("cells", rows)
        assert (
            database.query("select total(t), keys_if_no_number(t, key), keys_left_out(t, key) from cells").row(0)
            == expected
        )
