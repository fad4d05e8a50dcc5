import numpy as np
import pandas as pd
import pyarrow
import pytest
from scipy import sparse
from support import CASES, blobs, read

import mixsim
from mixsim import InputError

HELD = {
    "NaN": lambda frame: frame.to_numpy(),
    "None": lambda frame: frame.astype(object).where(frame.notna(), None).to_numpy().tolist(),
    "nullable": lambda frame: frame.convert_dtypes(),
    "NA among objects": lambda frame: frame.convert_dtypes().to_numpy(),
    "masked": lambda frame: np.ma.masked_equal(frame.fillna(-999).to_numpy(), -999),
    "dates and words": lambda frame: frame.assign(day=pd.Timestamp(2020, 1, 1), site="north"),
    "structured": lambda frame: frame.to_records(index=False),
    "masked structured": lambda frame: np.ma.array(
        frame.fillna(0).to_records(index=False).view(np.ndarray), mask=list(map(tuple, frame.isna().values))
    ),
    "masked rows": lambda frame: list(HELD["masked"](frame)),
    "masked in lists": lambda frame: [list(row) for row in HELD["masked"](frame)],
    "masked columns": lambda frame: dict(zip("ab", HELD["masked"](frame).T, strict=True)),
    "a row of None": lambda frame: [None if np.isnan(row).any() else row for row in frame.to_numpy()],
    "zip": lambda frame: zip(frame.length, frame.width, strict=True),
    "named tuples": lambda frame: frame.itertuples(index=False),
    "records": lambda frame: frame.to_dict("records"),
    "dict of lists": lambda frame: frame.to_dict("list"),
    "dict of dicts": lambda frame: frame.to_dict(),
    "Series of lists": lambda frame: pd.Series(frame.to_numpy().tolist()),
    "matrix": lambda frame: frame.to_numpy().view(np.matrix),
    "sparse": lambda frame: sparse.csr_array(frame.to_numpy()),
    "Arrow": pyarrow.Table.from_pandas,
    "Arrow types": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "categories": lambda frame: frame.astype("category"),
    "text": lambda frame: frame.astype("string"),
    "percent": lambda frame: frame.map("{}%".format, na_action="ignore"),
    "decimal commas": lambda frame: frame.map(lambda value: str(value).replace(".", ",")),
    "an empty column": lambda frame: frame.assign(note=np.nan),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", HELD)
def test_what_programs_hold_gives_the_clean_result(form):
    frame = read(CASES / "clean.csv")
    clean = mixsim.fit(frame.drop(3))
    frame.loc[3, "width"] = np.nan
    fit = mixsim.fit(HELD[form](frame))
    assert (fit.log_likelihood, fit.labels.tolist()) == (
        clean.log_likelihood,
        np.insert(clean.labels, 3, -1).tolist(),
    )


def test_a_programs_message_names_its_columns_and_no_flag():
    frame = read(CASES / "clean.csv").assign(depth=1)
    with pytest.raises(InputError, match=r"constant column\(s\): 'depth'. Leave them out\.$"):
        mixsim.fit(frame)
    assert np.array_equal(mixsim.fit(frame, "kmeans").labels, mixsim.fit(frame.iloc[:, :2], "kmeans").labels)


@pytest.mark.parametrize(
    ("data", "options", "told"),
    [
        ({"mass": [1, np.inf, 3]}, {}, "row 2 of 'mass': inf is not finite"),
        (pyarrow.table({"mass": [1, np.inf, 3]}), {}, "row 2 of 'mass'"),
        ([1, 2, 10**400], {}, "row 3 of 'column 1'"),
        ({"mass": [1, "heavy", 3]}, {}, "row 2 of 'mass': 'heavy' is not a number"),
        ({"mass": ["1,234", "2,500", "7,100"]}, {}, "'1,234' could be two numbers"),
        ({"sales": ["870", "1.029", "958"]}, {}, "row 2 of 'sales': '1.029' stands among whole numbers"),
        ({"sales": [870, "1.029", 958]}, {}, "'1.029' stands among whole numbers"),
        ({"age": [20, 35, "50-"]}, {}, "row 3 of 'age': '50-' could be a negative number"),
        ({"share": ["20%", "0.3", "40%"]}, {}, "'0.3' is not in the units of '20%'"),
        ([[1, 2], [3, 4], [5]], {}, "row 3 is not of the others' length, 2"),
        ([[1, 2], 3, [5, 6]], {}, "row 2 is not of the others' length"),
        ({"a": [1, 2, 3], "b": [1, 2]}, {}, "'a' has 3, 'b' has 2"),
        ({"a": 1, "b": 2}, {}, "each key needs a list"),
        ([[[1, 2], [3, 4]]] * 3, {}, "shape (3, 2, 2)"),
        ("data.csv", {}, "Read a file first"),
        (None, {}, "the data are None"),
        ([], {}, "no column holds numbers"),
        ([1, 2, 3], {"method": "mine"}, "Register your own"),
        (blobs(0, 20, 30), {"method": "kmeans", "clusters": "1-3"}, "Or give one number of clusters"),
    ],
    ids=range(19),
)
def test_a_program_is_told_the_place_and_no_flag(data, options, told):
    with pytest.raises(InputError) as refusal:
        mixsim.fit(data, **options)
    assert told in str(refusal.value)
    assert "--" not in str(refusal.value)


def test_numpys_seeds_and_generators_repeat():
    def labels(seed):
        return mixsim.fit(blobs(0, 200, 2, gap=0), clusters=9, restarts=3, seed=seed).labels

    assert np.array_equal(labels(np.int64(3)), labels(3))
    for generator in (np.random.default_rng, np.random.RandomState):
        assert np.array_equal(labels(generator(1)), labels(generator(1)))
        assert not np.array_equal(labels(generator(1)), labels(generator(2)))
