import csv

import numpy as np
import pytest

from ancrt.rig.files.table import write_csv


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        (-12.5, "-12.5"),
        (np.float32(-0.1), "-0.1"),
        (np.int64(-3), "-3"),
        ("-1.5e-3", "-1.5e-3"),
        (None, ""),
        (np.nan, ""),
        ('α, "quoted"\nline', 'α, "quoted"\nline'),
        ("=SUM(A1)", "'=SUM(A1)"),
        ("-1+2", "'-1+2"),
        ("+x", "'+x"),
        (" @x", "' @x"),
        ("left;=A1", "left;'=A1"),
    ],
)
def test_text_stays_text_and_numbers_stay_numbers(tmp_path, value, cell):
    write_csv(tmp_path / "t.csv", ["=name", "value"], [["x", value]])
    with (tmp_path / "t.csv").open(newline="", encoding="utf-8") as file:
        assert list(csv.reader(file)) == [["'=name", "value"], ["x", cell]]


def test_an_interrupted_table_leaves_the_old_one(tmp_path):
    def rows():
        yield [1]
        raise KeyboardInterrupt

    (tmp_path / "t.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_csv(tmp_path / "t.csv", ["a"], rows())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
