import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridfall import limits, load_case
from gridfall.errors import InputError
from gridfall.tables import open_table
from gridfall.tables.times import read_stamps

CLEAN = "id,name,load_mw\n1,Zürich,1234.5\n2,Genève,-0.25\n"


def read_table(path, required=()):
    table = open_table(path, required)
    table.require(required)
    return table


def in_utc(table):
    clock_s, offset_s = read_stamps(table.text("time"), table.where)
    return (clock_s - np.nan_to_num(offset_s).astype(int)).astype("datetime64[s]")


@pytest.fixture
def table(tmp_path):
    def read(content, required=()):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, required)

    return read


@pytest.mark.parametrize("required", [(), ("id", "load_mw")])
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("ü", "u\u0308"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("id,name,load_mw", "ID,Name,Load (MW)"),
        "Loads of 2024,,\n\n" + CLEAN.replace("\n2", "\n,,\n\n2") + "\n,,\n",
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("1234.5", '"1,234.5"').replace("-", "−"),
        "Loads, by bus, 2024\nid;name;load_mw\n1;Zürich;1.234,5\n2;Genève;-2,5E-1",
        "id;name;load_mw\n1;Zürich;1'234.5\n2;Genève;-.25",
    ],
)
def test_tables_as_people_save_them(table, content, required):
    read = table(content, required)
    assert read.text("id") == ["1", "2"]
    assert read.text("name") == ["Zürich", "Genève"]
    assert read.numbers("load_mw").tolist() == [1234.5, -0.25]


def test_rows_are_named_as_in_the_file(table):
    assert table("Title\n\nid,x\n1,2\n\n3,4\n", ["id"]).where(1) == "t.csv, row 6"


def test_empty_cells_and_absent_columns_take_the_default(table):
    read = table("id,x\na,\nb,2\nc\n")
    assert read.numbers("x", 7).tolist() == [7, 2, 7]
    assert np.isnan(read.numbers("y", np.nan)).all()
    assert read.text("y") == ["", "", ""]
    assert "x" in read and "y" not in read


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("id;x\na;1,234\n", [1.234]),
        ("id,x\na,1.234\n", [1.234]),
        ("id;x\na;1.234\nb;0,5\n", [1234, 0.5]),
        ("id;x;y\na;1.234;0.5\n", [1.234]),
        ('id,x\na,"1,234"\nb,0.5\n', [1234, 0.5]),
        ("x\n0,5\n1\n", [0.5, 1]),
    ],
)
def test_the_rest_of_the_table_settles_the_decimal_mark(table, content, values):
    assert table(content, ["x"]).numbers("x").tolist() == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,y\n1,2\n", "no column 'x'"),
        ("id,x\n1,\n", "row 2: x is empty"),
        ("id,x\n1,2\n2,5 MW\n", "row 3: x is '5 MW'"),
        ("id,x\n1,1_000\n", "row 2: x is '1_000'"),
        ("id;x\n1;1.234\n", "can mean 1.234 or 1234"),
        ('id,x\n1,"1,234"\n', "can mean 1.234 or 1234"),
        ("id,x\n1,2,5\n", "row 2: 3 cells under a header of 2"),
        ("x,X\n1,2\n", "two columns called 'x'"),
        ('x,name,y\n1,"a,1\n2,b,1\n', "row 2: a cell does not end"),
        (b"PK\x03\x04\x00\x00\x01\x00\x00", "not a text file"),
    ],
)
def test_a_bad_table_names_the_cause(table, content, message):
    with pytest.raises(InputError, match=message):
        table(content, ["x"]).numbers("x")


@pytest.mark.parametrize(
    "cell",
    [
        "2024-01-31 13:00",
        "2024-01-31T14:00:00+01:00",
        "2024/01/31 13:00",
        "31.01.2024 13:00",
        "31/01/24 13:00",
        "1/31/2024 1:00 PM",
        "31 Jan 2024 13:00",
        "45322.541666667",
    ],
)
def test_spellings_of_a_time(table, cell):
    assert in_utc(table(f"time,x\n{cell},1\n", ["time"]))[0] == np.datetime64("2024-01-31T13")


def test_the_column_settles_whether_the_day_comes_first(table):
    assert in_utc(table("time\n01/02/2024\n13/02/2024\n", ["time"]))[0].item().month == 2
    assert in_utc(table("time\n01/02/2024\n01/13/2024\n", ["time"]))[0].item().month == 1
    with pytest.raises(InputError, match=r"row 2.*ambiguous"):
        in_utc(table("time\n01/02/2024\n", ["time"]))
    with pytest.raises(InputError, match="'13:00' is not a time"):
        in_utc(table("time\n13:00\n", ["time"]))


def test_a_workbook_keeps_its_numbers_and_dates(tmp_path):
    book = openpyxl.Workbook()
    for row in ["Title"], [], ["Time", "X"], [datetime(2024, 2, 1), 1.234], [None, "0,5"]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    read = read_table(tmp_path / "t.xlsx", ["x"])
    assert read.numbers("x").tolist() == [1.234, 0.5]
    assert read.text("time")[0].startswith("2024-02-01")
    assert read.where(1) == "t.xlsx, sheet Sheet, row 5"


def test_a_long_table_is_refused_before_it_is_parsed(folder):
    with pytest.raises(InputError, match=r"buses\.csv is too large.* 200,000 rows"):
        load_case(folder(buses="id,load_mw\n" + '"\n' * 300_000))


def test_rows_beyond_one_batch_keep_their_cells(table):
    read = table("id,x,y\n" + "".join(f"{n},{n % 7}\n" for n in range(110_000)) + "a,,9", ["x"])
    assert read.numbers("x", -1)[-3:].tolist() == [109_998 % 7, 109_999 % 7, -1]
    assert read.numbers("y", 0).sum() == 9


def test_limits_refuse_before_parsing(tmp_path, table, monkeypatch):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 25_000_000)
    with pytest.raises(InputError, match="20 MB when unpacked"):
        read_table(tmp_path / "big.xlsx")
    monkeypatch.setattr(limits, "MAX_FILE_MB", 1)
    with pytest.raises(InputError, match="limit of 1 MB"):
        table("x\n" + "1\n" * 600_000)


@settings(max_examples=150)
@given(st.text('x1,;.\t"\n -e') | st.binary())
def test_any_content_gives_numbers_or_a_clear_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(b"x,y\n" + (content if isinstance(content, bytes) else content.encode()))
    try:
        read = read_table(path, ["x"])
        assert len(read.numbers("x", 0)) == len(read)
    except InputError as error:
        assert "any.csv" in str(error)


@pytest.mark.parametrize(
    "name",
    [
        "Москва".encode("cp1251"),
        "北京".encode("gbk"),
        "東京都".encode("cp932"),
        "Zürich".encode() + b"\xff",
    ],
)
def test_text_that_would_be_garbled_is_refused(tmp_path, name):
    path = tmp_path / "buses.csv"
    path.write_bytes(b"id,name\n1,Bern\n2," + name)
    with pytest.raises(InputError, match="row 3: the text is neither UTF-8 nor Windows-1252"):
        read_table(path)


def test_western_names_are_not_taken_for_garbled(tmp_path):
    names = ["Größe", "Bâtiaz", "SÃO JOÃO", "Jyväskylä-Ääne", "l’Île – «Été»"]
    path = tmp_path / "buses.csv"
    path.write_text("\n".join(["name", *names]), "cp1252")
    assert read_table(path, ["name"]).text("name") == names
