import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixsim import InputError
from mixsim.inputs.data.rows import ReadOptions
from mixsim.inputs.data.table import read_table

CLEAN = "Größe,mass\n1.5,-20\n2.25,31\n-0.75,47.5\n4,12\n3.5,12\n"
VALUES = [[1.5, -20], [2.25, 31], [-0.75, 47.5], [4, 12], [3.5, 12]]
BODY = CLEAN.partition("\n")[2]


@pytest.fixture
def table(tmp_path):
    def read(content, **options):
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "data", ReadOptions(**options))

    return read


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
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
        ("1.5\n-2\n7e1", {}, [[1.5], [-2], [70]]),
        ("x\n1,5\n2,25\n3,0", {}, [[1.5], [2.25], [3]]),
        ("1,5\n2,25\n3,1", {"decimal": ","}, [[1.5], [2.25], [3.1]]),
        ("1,5\n2,25\n3,1", {"delimiter": ","}, [[1, 5], [2, 25], [3, 1]]),
        ('x\n"1,234.5"\n"2,000"\n7.5', {}, [[1234.5], [2000], [7.5]]),
        (CLEAN, {"columns": "MASS, größe"}, [row[::-1] for row in VALUES]),
        (CLEAN, {"columns": "2"}, [row[1:] for row in VALUES]),
        ("вес\n1.5\n3".encode("cp1251"), {"encoding": "cp1251", "columns": "вес"}, [[1.5], [3]]),
        (workbook(a=VALUES, b=[[1.5], [7]]), {"sheet": "B"}, [[1.5], [7]]),
    ],
    ids=range(10),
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
        (CLEAN + "Total,82.5", {}, "a summary, not data"),
        (CLEAN, {"columns": "mas"}, "Did you mean 'mass'?"),
        ("1,5\n2,25\n3,1", {}, "--decimal , for one number, or --delimiter ,"),
        ("a\tb\n1,234\t5\n2,345\t9\n", {}, "--decimal"),
        ("a,a\n1.5,2\n3,4", {"columns": "a"}, "Give its position: 1 or 2"),
        ("", {}, "no data"),
        ("a,b\nx,y\n", {}, "no column of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), {}, "not a text file"),
        (workbook(a=VALUES)[:900], {}, "not an xlsx workbook"),
        (workbook(a=VALUES, b=VALUES), {}, "--sheet"),
    ],
    ids=range(15),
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
