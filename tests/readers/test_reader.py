import bz2
import gzip
import io
import lzma
import time
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.feather
import pyarrow.parquet
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CASES, read

from mixsim import InputError, RunError
from mixsim.readers.data.rows import ReadOptions
from mixsim.readers.data.table import read_table

CLEAN = "Größe,mass\n1.5,-20\n2.25,31\n-0.75,47.5\n4,12\n3.5,12\n"
VALUES = [[1.5, -20], [2.25, 31], [-0.75, 47.5], [4, 12], [3.5, 12]]
BODY = CLEAN.partition("\n")[2]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def zipped(text):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("data.csv", text)
    return file.getvalue()


SAVED = {
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": CLEAN.replace("\n", "\r"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows": CLEAN.encode("cp1252"),
    "title": "Survey of 2020\n\n" + CLEAN,
    "padded title": "Survey,\n,\n" + CLEAN,
    "blank rows": "\n" + CLEAN.replace("31\n", "31\n\n,\n") + "\n\n",
    "Unicode minus": CLEAN.replace("-", "−"),
    "ledger negatives": CLEAN.replace("-20", "(20)").replace("-0.75", "0.75-"),
    "full-width digits": CLEAN.replace("-0.75", "－０．７５"),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "percent and currency": "Größe,mass\n1.5%,-$20\n2.25 %,$31\n-0.75%,47.5\n4%,$ 12\n3.5%,12 $\n",
    "units": CLEAN.replace("\n", "\ncm,kg\n", 1),
    "units in brackets": CLEAN.replace("\n", "\n(hands),[stone]\n", 1),
    "two rows of units": CLEAN.replace("\n", "\n(dry),(wet)\ncm,kg\n", 1),
    "units after numbers": "Größe,mass\n" + BODY.replace(",", " cm,").replace("\n", "kg\n"),
    "currency codes": "Größe,mass\n" + BODY.replace(",", " CHF,").replace("\n", " kr\n"),
    "numpy.savetxt": "# " + CLEAN,
    "numpy.savetxt with spaces": "# " + CLEAN.replace(",", " "),
    "Markdown fence": f"```csv\n{CLEAN}```\n",
    "zip": zipped(CLEAN),
    "total": CLEAN + "Total,82.5",
    "unlabelled totals": CLEAN + "\n10.5,82.5",
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": workbook(notes=[["About"]], data=[["A title"], [], ["Größe", "mass"], *VALUES]),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them_give_the_clean_result(table, form):
    read = table(SAVED[form])
    assert (read.names, read.values.tolist()) == (["Größe", "mass"], VALUES)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (BODY, {}, VALUES),
        ("a, b\n3.6, 79\n1.8, 54\n4.783, 90", {}, [[3.6, 79], [1.8, 54], [4.783, 90]]),
        ("a,b\n3.6,79\n   \n1.8,54", {}, [[3.6, 79], [1.8, 54]]),
        ("1.5\n-2\n7e1", {}, [[1.5], [-2], [70]]),
        ("x\n1,5\n2,25\n3,0", {}, [[1.5], [2.25], [3]]),
        ("1,5\n2,25\n3,1", {"decimal": ","}, [[1.5], [2.25], [3.1]]),
        ("1,5\n2,25\n3,1", {"delimiter": ","}, [[1, 5], [2, 25], [3, 1]]),
        ('x\n"1,234.5"\n"2,000"\n7.5', {}, [[1234.5], [2000], [7.5]]),
        (CLEAN, {"columns": "MASS, größe"}, [row[::-1] for row in VALUES]),
        (CLEAN.replace("\n", "\nhands,stone\n", 1), {"header": True}, VALUES),
        ("x\n1,5 cm\n2,25 cm\n3,0 cm", {}, [[1.5], [2.25], [3]]),
        ("body length\n1.5 cm\n2.25 cm\n3 cm", {"columns": "body length"}, [[1.5], [2.25], [3]]),
        ("mark grade\n1.5 A\n2.25 C\n3 A", {"columns": "mark"}, [[1.5], [2.25], [3]]),
        (CLEAN, {"columns": "2"}, [row[1:] for row in VALUES]),
        ("вес\n1.5\n3".encode("cp1251"), {"encoding": "cp1251", "columns": "вес"}, [[1.5], [3]]),
        (workbook(a=VALUES, b=[[1.5], [7]]), {"sheet": "B"}, [[1.5], [7]]),
    ],
    ids=range(16),
)
def test_other_layouts_and_flags(table, content, options, expected):
    assert table(content, **options).values.tolist() == expected


@pytest.mark.parametrize("name", ["id", "PatientID", "", "n"])
def test_text_and_row_numbers_are_set_aside_aloud(table, name):
    read = table(f"{name},site,x\n" + "".join(f"{i + 1},north,{i * i}.5\n" for i in range(6)))
    assert read.names == ["x"]
    assert "(a row number or ID), 'site' (text)" in " ".join(read.notes)


def test_missing_values_are_counted_and_keep_their_rows(table):
    read = table(CLEAN.replace("31", "NA").replace("4,", ","))
    assert read.complete.tolist() == [True, False, True, False, True]
    assert "2 of 5 rows have missing values" in read.notes[-1]


@pytest.mark.parametrize(
    ("content", "options", "told"),
    [
        (CLEAN.replace("47.5", "heavy"), {}, ":4: row 3, column 'mass': 'heavy' is not a number"),
        (CLEAN.replace("-20", "heavy"), {}, ":2: row 1, column 'mass': 'heavy' is not a number"),
        (CLEAN.replace("47.5", "inf"), {}, "row 3, column 'mass'"),
        (CLEAN.replace("47.5", "1e999"), {}, "row 3, column 'mass'"),
        (CLEAN.replace("47.5", "47,5"), {}, ":4: 3 cells"),
        (CLEAN + "Total,99", {}, "may be a summary, not data. Add --footer 1"),
        (CLEAN, {"columns": "mas"}, "Did you mean 'mass'?"),
        ("1,5\n2,25\n3,1", {}, "--decimal , for one number, or --delimiter ,"),
        ("a\tb\n1,234\t5\n2,345\t9\n", {}, "--decimal"),
        ("a,a\n1.5,2\n3,4", {"columns": "a"}, "Give its position: 1 or 2"),
        ("", {}, "no data"),
        ("x\n1.5 cm\n2.5 cm\n3.5 cm\n12 mm\n4.5 cm\n6.5 cm", {}, "'12 mm' is not a number"),
        (CLEAN.replace("31", "31%"), {}, "not in the units of"),
        (CLEAN.replace("31", "$31").replace("47.5", "€47.5"), {}, "not in the units of"),
        (
            workbook(a=[*VALUES, ["=A1+1", "=B1+1"], *VALUES]),
            {},
            ":6: column 1 has a formula with no stored value",
        ),
        (gzip.compress(CLEAN.encode())[:-9], {}, "compressed file is damaged"),
        ("500,900\n" + BODY * 2, {}, "--header or --no-header"),
        ("a,b\nx,y\n", {}, "no column of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), {}, "not a text file"),
        (workbook(a=VALUES)[:900], {}, "not an xlsx workbook"),
        (workbook(a=VALUES, b=VALUES), {}, "--sheet"),
    ],
    ids=range(21),
)
def test_a_doubtful_file_is_refused_with_the_cause(table, content, options, told):
    with pytest.raises(InputError, match="data") as refusal:
        table(content, **options)
    assert told in str(refusal.value)


@given(
    st.lists(st.tuples(*[st.floats(-1e30, 1e30)] * 2), min_size=2, max_size=9),
    st.sampled_from([",.", ";,", "\t,", "\t."]),
)
def test_every_digit_survives(table, rows, marks):
    lines = [marks[0].join(f"{value:.17e}".replace(".", marks[1]) for value in row) for row in rows]
    assert np.array_equal(table("\n".join([f"a{marks[0]}b", *lines]), columns="a,b").values, rows)


@given(st.lists(st.sampled_from([*'12.,;"\t\n\n -', "x", "NA", "3.5"]), max_size=30))
def test_any_text_gives_numbers_or_a_message(table, pieces):
    try:
        outcome = table("".join(pieces)).values.ndim == 2
    except InputError as refusal:
        outcome = "data" in str(refusal)
    assert outcome


@pytest.mark.parametrize(
    ("name", "names"),
    [("mean-row", None), ("year-header", ["2019", "2020"]), ("units-row", None), ("percent", None)],
)
def test_ordinary_files_give_the_clean_result(name, names):
    clean, other = (read_table(CASES / f"{stem}.csv", ReadOptions()) for stem in ("clean", name))
    assert np.array_equal(other.values, clean.values)
    assert other.names == (names or clean.names)


@pytest.mark.parametrize("kind", ["parquet", "feather", "dta", "sav"])
def test_other_programs_files_are_read(tmp_path, kind):
    frame = read(CASES / "clean.csv").assign(site="north")
    frame.loc[3, "width"] = np.nan
    path = tmp_path / "data"
    {
        "parquet": frame.to_parquet,
        "feather": frame.to_feather,
        "dta": frame.to_stata,
        "sav": lambda path: pyreadstat.write_sav(frame, path),
    }[kind](path)
    np.testing.assert_array_equal(read_table(path, ReadOptions()).values, frame.iloc[:, :2])


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_value_labels_make_a_column_text_only_if_most_values_have_one(tmp_path, kind):
    frame = pd.DataFrame({"score": [1, 4, 2, 7, 5, 3, 3], "sex": [1, 2, 2, 1, 1, 2, 1]})
    labels, path = {"score": {1: "never", 7: "always"}, "sex": {1: "f", 2: "m"}}, tmp_path / "data"
    if kind == "dta":
        frame.to_stata(path, write_index=False, value_labels=labels)
    else:
        pyreadstat.write_sav(frame, path, variable_value_labels=labels)
    read = read_table(path, ReadOptions())
    assert (read.names, read.values[:, 0].tolist()) == (["score"], frame.score.tolist())
    assert "is 'never'" in read.notes[0]


def test_a_comment_among_the_data_is_counted(table):
    assert "1 comment line(s) among the data, first line 4" in table(CLEAN.replace("-0", "# 0")).notes[0]


def test_a_missing_reader_names_its_extra(table, monkeypatch):
    monkeypatch.setattr("mixsim.readers.data.formats.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"\[parquet\]"):
        table(read(CASES / "clean.csv").to_parquet())


@pytest.mark.parametrize(
    ("content", "units"),
    [
        (CLEAN, [None, None]),
        (SAVED["units"], ["cm", "kg"]),
        (SAVED["units in brackets"], ["hands", "stone"]),
        (SAVED["two rows of units"], ["cm", "kg"]),
        (SAVED["units after numbers"], ["cm", "kg"]),
        (SAVED["percent and currency"], ["%", "$"]),
        (SAVED["currency codes"], ["CHF", "kr"]),
        ("length [cm],score (A)\n" + BODY, ["cm", None]),
        ("site,mass\nnorth,5.2 kg\n", ["kg"]),
    ],
    ids=range(9),
)
def test_each_columns_unit_is_kept(table, content, units):
    assert table(content).units == units


def sales(columns, centre=2000, spread=900):
    """Forty labelled rows of whole numbers, among which a year does not stand out."""
    values = np.random.default_rng(1).normal(centre, spread, (40, columns)).round().astype(int)
    labels = [f"{first}{second}land" for first in "ABCDEFGH" for second in "aeiou"]
    return "".join(f"{label},{','.join(map(str, row))}\n" for label, row in zip(labels, values, strict=True))


def test_a_header_of_years_within_the_range_of_the_data_is_no_row(table):
    read = read_table(CASES / "years.csv", ReadOptions())
    assert (read.values.shape, read.names[0]) == ((40, 6), "2010")
    assert "Line 1 is taken for the header" in read.notes[0]
    assert len(table("Region,2020,2015,2010\n" + sales(3)).values) == 40
    assert len(table("Region,2001,2002,2003,2004\n" + sales(4, spread=30)).values) == 40


@pytest.mark.parametrize(
    ("header", "centre"),
    [
        ("region,2019", 2000),
        ("Region,2019,2020", 2000),
        ("Region,1990,2000,2019", 2000),
        ("Region,2019,2020,2019,2020", 2000),
        ("Region,10,20,30,40", 25),
        ("Region,0,1,2,5,10,20,50", 25),
    ],
)
def test_numbers_that_may_be_names_are_asked_about(table, header, centre):
    body = sales(header.count(","), centre, centre / 2)
    with pytest.raises(InputError, match="--header or --no-header"):
        table(f"{header}\n{body}")
    assert len(table(f"{header}\n{body}", header=True).values) == len(table(body).values) == 40


def test_years_under_another_header_are_asked_about(table):
    content = "region,sales,sales,sales\n,2010,2011,2012\n" + sales(3)
    with pytest.raises(InputError, match="--header --skip 1 if it holds the names"):
        table(content)
    assert len(table(content, header=True, skip=1).values) == 40
    assert len(table(content, header=True, skip=0).values) == 41


def test_a_point_among_whole_numbers_is_asked_about():
    with pytest.raises(InputError, match=r":34: row 33, column 'sales': '1.029' .* --decimal ,"):
        read_table(CASES / "thousands.csv", ReadOptions())
    assert read_table(CASES / "thousands.csv", ReadOptions(decimal=",")).values[32, 0] == 1029
    assert read_table(CASES / "thousands.csv", ReadOptions(decimal=".")).values[32, 0] == 1.029


@pytest.mark.parametrize(
    ("content", "flag"),
    [
        ("a,b\n870,5\n1.029,9\n958,2", "--decimal"),
        ("a;b\n870;5\n1,029;9\n958;2", "--decimal"),
        ("a\n€ 87\n€ 1.029\n€ 95", "--decimal"),
        ("age\n20\n35\n50-\n41", "--dash minus"),
        ("age\n20-\n30-\n50–\n30-", "--dash minus"),
        ("dose\n0.5\n1.5\n2.5-\n1", "--dash minus"),
        ('pay\n"$12,000"\n"$50,000-"\n"$31,000.50"', "--dash minus"),
    ],
    ids=range(7),
)
def test_a_cell_with_two_readings_names_its_flag(table, content, flag):
    with pytest.raises(InputError, match=flag):
        table(content)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("a\n1.029\n0\n7.250", {}, [1.029, 0, 7.25]),
        ("a\n1.029\n870\n7.25", {}, [1.029, 870, 7.25]),
        ("a;b\n1.029;1,5\n870;2\n958;7", {}, [1029, 870, 958]),
        ("a,b\n1.029,1.5\n870,2\n958,7", {}, [1.029, 870, 958]),
        ("a\n870\n958\n412\n377\n655\n709\n101\n583.143", {"footer": 1}, [870, 958, 412, 377, 655, 709, 101]),
        ("a\n20\n50-\n41", {"dash": "minus"}, [20, -50, 41]),
        ("a\n20.00\n12.50-\n41.75", {}, [20, -12.5, 41.75]),
    ],
    ids=range(7),
)
def test_a_cell_that_the_file_or_a_flag_settles_is_read(table, content, options, expected):
    assert table(content, **options).values[:, 0].tolist() == expected


@pytest.mark.parametrize("names", [["station"], ["station", "depth"], [None, None]])
@pytest.mark.parametrize("write", [pyarrow.parquet.write_table, pyarrow.feather.write_feather])
def test_an_index_labels_the_rows_and_is_not_fitted(tmp_path, write, names):
    levels = [[31, 7, 7, 90, 55], [0.5, 9.5, 2.5, 4.5, 1.5]][: len(names)]
    frame = pd.DataFrame(VALUES, pd.MultiIndex.from_arrays(levels, names=names), ["a", "b"])
    write(pyarrow.Table.from_pandas(frame), path := tmp_path / "data")
    read = read_table(path, ReadOptions())
    assert read.values.tolist() == VALUES
    assert read.others[0][1] == ["31", "7", "7", "90", "55"]
    assert "(the file's index)" in read.notes[-1]
    assert read_table(path, ReadOptions(columns="1")).values[:, 0].tolist() == levels[0]


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_a_file_with_lines_longer_than_any_cell_is_read(table, delimiter):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(4, 8000))).add_prefix("g")
    read = table(frame.to_csv(index=False, sep=delimiter), columns="g0,g7999")
    assert np.array_equal(read.values, frame[["g0", "g7999"]])


def sheet_with(cells, rows=2000):
    """A workbook of two columns, and further cells that are bold and may hold a value."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["a", "b"], *np.random.default_rng(0).normal(size=(rows, 2)).tolist()]:
        book.active.append(row)
    for (row, column), value in cells.items():
        book.active.cell(row, column, value).font = openpyxl.styles.Font(bold=True)
    book.save(file)
    return file.getvalue()


def test_cells_that_are_only_formatted_cost_nothing(table):
    content = sheet_with({(row, 16_384): None for row in [*range(1, 2000), 1_048_576]})
    start = time.process_time()
    assert table(content).values.shape == (2000, 2)
    assert time.process_time() - start < 5


def test_a_stray_cell_far_to_the_right_is_named(table):
    with pytest.raises(InputError, match="cell XFD7 makes the table 16,384 columns wide"):
        table(sheet_with({(7, 16_384): "note"}))


def test_a_workbooks_stored_number_is_never_ambiguous(table):
    assert table(workbook(a=[["x"], [870], [1.029], [958]])).values[1, 0] == 1.029
    with pytest.raises(InputError, match="--decimal"):
        table(workbook(a=[["x"], [870], ["1.029"], [958]]))


def deflated(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.csv", content)
    return file.getvalue()


def feather(frame):
    frame.to_feather(file := io.BytesIO())
    return file.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": deflated,
    "nested": lambda content: deflated(gzip.compress(gzip.compress(content))),
}
LONG_NOTES = pd.DataFrame({"x": np.arange(200) ** 0.5, "note": "a" * 1000})


@pytest.mark.parametrize("packer", PACKERS)
def test_a_compressed_file_is_read_only_while_it_expands_like_data(table, monkeypatch, packer):
    monkeypatch.setattr("mixsim.readers.data.limits.HARMLESS_BYTES", 100_000)
    assert table(PACKERS[packer](CLEAN.encode())).values.tolist() == VALUES
    with pytest.raises(InputError, match="more than 500 times its size"):
        table(PACKERS[packer](b"1\n" * 500_000))


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(LONG_NOTES.to_csv().encode()),
        workbook(a=LONG_NOTES.to_numpy().tolist()),
        LONG_NOTES.to_parquet(),
        LONG_NOTES.astype({"note": "category"}).to_parquet(),
        feather(LONG_NOTES),
    ],
    ids=["gzip", "xlsx", "Parquet", "categories", "Feather"],
)
def test_no_format_unpacks_without_bound(table, monkeypatch, content):
    assert len(table(content).values) == 200
    monkeypatch.setattr("mixsim.readers.data.limits.MOST_UNPACKED_BYTES", 100_000)
    with pytest.raises(InputError, match="limit for a compressed file"):
        table(content)


@pytest.mark.parametrize(
    ("make", "told"),
    [
        (lambda: "1.5," * 100_001, "columns, and the limit is 100,000"),
        (lambda: "1\n" * 20_000_001, "20,000,001 lines"),
        (lambda: "a," * 9999 + "a\n" + "1.5,2\n" * 30_000, "the limit is 200,000,000 cells"),
        (lambda: "x,note\n1.5,a\n2.5," + "b" * 140_000, ":3: a cell is longer than 131,072 characters"),
        (lambda: 'x,note\n1.5,a\n7,c\n2.5,"b\n3.5,c\n4,d\n', ":4: a quote is never closed"),
        (lambda: PACKERS["nested"](PACKERS["nested"](CLEAN.encode())), "compressed more than 4 times"),
    ],
    ids=range(6),
)
def test_a_file_beyond_a_limit_is_told_which(table, make, told):
    with pytest.raises(InputError, match=told):
        table(make())


def test_running_out_of_memory_names_the_file(table, monkeypatch):
    def exhausted(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr("mixsim.readers.data.table.lay_out", exhausted)
    with pytest.raises(RunError, match="data: this machine ran out of memory while reading"):
        table(CLEAN)
