"""One table, saved in many ways, is read the same; what is in doubt is refused."""

import sys
import tracemalloc
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fdesolve import InputError
from fdesolve.data import files, text
from fdesolve.data.numbers import NumberColumn
from fdesolve.data.selection import select
from fdesolve.data.source import Source
from fdesolve.data.table import read_table

PLAIN = "t,y\n0,1.5\n0.5,-2.25\n1,1200.5\n"
T, Y = [0, 0.5, 1], [1.5, -2.25, 1200.5]
GERMAN = "t;y\n0;1,5\n0,5;-2,25\n1;1200,5\n"


@pytest.fixture
def read(tmp_path):
    def run(content, time="t", column="y", **options):
        path = tmp_path / "d.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(Source(path, time, **options), [column])

    return run


SAME = {
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "cp1252": ("Prüfung bei 20 °C\n" + PLAIN).encode("cp1252"),
    "cr": PLAIN.replace("\n", "\r"),
    "crlf and end of file": PLAIN.replace("\n", "\r\n") + "\x1a",
    "tabs": PLAIN.replace(",", "\t"),
    "aligned": "   t      y\n   0    1.5\n 0.5  -2.25\n   1 1200.5\n",
    "markdown": "| t | y |\n|---|--:|\n| 0 | 1.5 |\n| 0.5 | -2.25 |\n| 1 | 1200.5 |\n",
    "decimal commas": GERMAN,
    "decimal commas between spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": '"t","y"\n"0","1,5"\n"0,5","-2,25"\n"1","1200,5"\n',
    "thousands": PLAIN.replace("1200.5", '"1,200.5"'),
    "thousands points": GERMAN.replace("1200,5", "1.200,5"),
    "thousands spaces": GERMAN.replace("1200,5", "1\u202f200,5"),
    "fortran and minus": "t y\n0 1.5D0\n.5 −2.25\n+1 1.2005E+03\n",
    "comments": "# t,y of run 3\n"
    + PLAIN.replace("\n1,", "\n# paused, 5 min\n\n,\n1,")
    + "% end\n",
    "commented names": "# t y\n0 1.5\n0.5 -2.25\n1 1200.5\n",
    "preamble": 'Rate:,10\nA 5" tube\n"unclosed\n1,2\n\n' + PLAIN,
    "labelled names": "b = 1 2.5 3\ny = b x\n\nData:  y  t\n 1.5 0\n -2.25 0.5\n 1200.5 1\n",
    "units": PLAIN.replace("y\n", "y\n,\n[s],1\n"),
    "units in names": PLAIN.replace("t,y", "T [s], Y (mN·m)"),
    "units in spaced names": PLAIN.replace("t,y", "t (s) y (m)").replace(",", " "),
    "name on two lines": PLAIN.replace("t,y", '"t\n(s)",y'),
    "aligned with tabs": "t\ty\n0\t\t1.5\n0.5\t-2.25\n1\t\t1200.5\n",
    "aligned names with spaces": "Point no.  t   y\n1 0 1.5\n2 0.5 -2.25\n3 1 1200.5\n",
    "row numbers": "  t y\n1 0 1.5\n2 0.5 -2.25\n3 1 1200.5\n",
    "text columns": 'id,t,note,y\na,0,"x, ""y""",1.5\nb,0.5,"two\nlines",-2.25\nc,1,\0,1200.5\n',
    "trailing separators": "t,y\n0,1.5,\n0.5,-2.25,\n1,1200.5,\n",
    "ditto marks": 't,y,note\n0,1.5,"\n0.5,-2.25,"\n1,1200.5,"\n',
    "a note on two lines": 't,y,note\n0,1.5,"at 5,\nor 6"\n0.5,-2.25,\n1,1200.5,\n',
    "a sample called max": "id,t,y\nlow,0,1.5\nmax,0.5,-2.25\nmax,1,1200.5\n",
    "grand total": "n,id,t,y\n1,a,0,1.5\n2,b,0.5,-2.25\n3,c,1,1200.5\n,Grand total,1.5,1199\n",
    "footer": PLAIN + "\nEnd of data\n",
    "statistics": "id,t,y\na,0,1.5\nb,0.5,-2.25\nc,1,1200.5\nMean,0.5,399.9\n",
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_table(read, name):
    table = read(SAME[name])
    assert (table.time.tolist(), table.columns["y"].tolist()) == (T, Y)


@pytest.mark.parametrize(
    "content", [PLAIN, PLAIN[4:], GERMAN, GERMAN[4:], SAME["units"], "Run 3\n\n" + PLAIN]
)
def test_columns_by_number(read, content):
    table = read(content, "1", "2")
    assert (table.time.tolist(), table.columns["2"].tolist()) == (T, Y)


def test_a_name_that_is_a_number_comes_before_a_position(read):
    assert read("t,2,1\n0,5,6\n1,7,8\n", column="1").columns["1"].tolist() == [6, 8]


REFUSED = [
    ("t;y\n0;1,234\n1;2,345\n", "line 2: '1,234' in column 'y' is ambiguous.*decimal: comma"),
    ("t;y\n0,5;1.234\n1;2.345\n", "line 2: '1.234'.* ambiguous"),
    ("t;y\n0;1.5\n1;2,345\n", "line 3: '2,345'.* ambiguous"),
    ("t;y\n0;1.5\n1;2,5\n", "line 3: '2,5'.* decimal point"),
    ("t,y\n1,1,5\n2,2,5\n", "line 2: .*3 cells for 2 columns"),
    ("t y z\n0 1 2\n1 3\n2 4 5\n", "line 3: .*2 cells for 3 columns"),
    (PLAIN.replace("1.5", "about 1.5"), "line 2: 'about 1.5' in column 'y'"),
    (PLAIN.replace("\n0,", "\nstart,"), "line 2: 'start' in column 't'"),
    (PLAIN.replace("0.5,-2.25", "sensor,lost"), "line 3: 'sensor'"),
    (PLAIN.replace("1200.5", "<0.1"), "line 4: '<0.1'"),
    (PLAIN.replace("1200.5", "inf"), "line 4: 'inf'"),
    (PLAIN.replace("1200.5", "1_0"), "line 4: '1_0'"),
    (PLAIN.replace("1200.5", "10²"), "line 4: '10²'"),
    (PLAIN + "2 s,overload\n", "line 5: '2 s'"),
    (PLAIN + PLAIN, "line 5: the names come again.*`last_line: 4` or `skip: 4`"),
    ("id,t,y\na,0,1\na,1,2\nSubtotal,1,3\nb,0,4\n", "line 4: 'Subtotal 1 3' .*sum up"),
    ("t;y\n0;1,5\n1;1.234e0\n", "line 3: '1.234e0'.* decimal comma"),
    (PLAIN.replace("y", "z"), "no column 'y'; the columns are 't', 'z'"),
    ("t,y,y\n0,1,2\n", "columns 2 and 3 are all called 'y'"),
    ("t,y\n", "no rows of data"),
    ("", "empty"),
    (b"\x89PNG\0\x01\x02" + bytes(range(256)), "not text"),
    (b"PK\x03\x04 broken", "workbook"),
    ("t,y\n01/02/2024,1\n", "line 2: .*ambiguous.*'%d/%m/%Y'.*'%m/%d/%Y'"),
    ("t,y\n10:30,1\n", "ambiguous.*'%H:%M'.*'%M:%S'"),
    ("t,y\n2024-01-01,1\n10:00:00,2\n", "line 3: .*all times alike"),
    ("t,y\n08:00:00,1\n09:00:00,1\n22:00:00,1\n08:00:00,2\n07:00:00,2\n", "line 5: .*midnight"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_keys_settle_what_is_in_doubt(read):
    def values(content, **options):
        return read(content, **options).columns["y"].tolist()

    assert values("t;y\n0;1,234\n", decimal=",") == [1.234]
    assert values("t;y\n0;1,234\n", decimal=".") == [1234]
    assert values("t;y\n0,5;1,234\n") == [1.234]
    assert values("t,y\n0,1\nt,y\n1,2\n", skip=2) == [2]
    assert values("t,y\n0,1\nt,y\n1,2\n", last_line=2) == [1]
    assert values("t:y\n0:1\n", separator=":") == [1]
    assert np.isnan(values("t,y\n0,BLQ\n1,-999.0\n", missing=("blq", "-999"))).all()
    assert np.isnan(values("t;y\n0;1,5\n1;-99,9\n", missing=("-99,9",))[1])
    assert values("id,t,y\nfree,0,1\ntotal,0,2\nfree,1,3\ntotal,1,4\n", where={"id": "total"}) == [
        2,
        4,
    ]
    cyrillic = "время,y\n1,2\n".encode("cp1251")
    assert values(cyrillic, time="Время", encoding="cp1251") == [2]
    with pytest.raises(InputError, match="give `encoding`"):
        read(cyrillic, "время")


def test_a_row_of_totals_is_no_measurement(read):
    table = read("id,t,y\n" + "".join(f"a,{i},{i * i}\n" for i in range(6)) + "Razem,15,55\n")
    assert table.time.tolist() == [*range(6)]
    assert "line 8 ('Razem 15 55') on taken for a footer" in table.notes[-1]


@pytest.mark.parametrize(
    ("content", "options", "note"),
    [
        (PLAIN.replace("\n1,", "\n####,7\n1,"), {}, "1 comment among the data (line 4)"),
        ("t,y,z\n0,1.25,3\n1,2.25,4\n2,3.", {}, "line 4 alone is short, and may be cut off"),
        ("id,t,y\na,0,1\n,1,2\n", {"where": {"id": "a"}}, "`where` left out rows with 'id' empty"),
        ("t,y\n14:00:00,1\n20:00:00,2\n09:00:00,3\n", {}, "the clock goes back on line 4"),
    ],
)
def test_a_doubtful_reading_is_reported(read, content, options, note):
    assert note in "; ".join(read(content, **options).notes)


@pytest.mark.parametrize(
    ("stamps", "options", "elapsed"),
    [
        (["2024-02-28 23:00:00", "2024-03-01T00:00:00"], {"time_unit": "h"}, [0, 25]),
        (["2024-03-31T03:30+02:00", "2024-03-31T01:30+01:00"], {}, [3600, 0]),
        (["31.01.2024 9:00", "01.02.2024 9:00"], {"time_unit": "d"}, [0, 1]),
        (["31 Jan 2024", "2 Feb 2024"], {"time_unit": "d", "origin": "2024-01-30"}, [1, 3]),
        (["11:59:30 AM", "12:00:00.5 PM"], {}, [0, 30.5]),
        (["23:59:40", "23:59:50", "00:00:00"], {}, [0, 10, 20]),
        (["12/01/2024", "13/01/2024"], {"time_unit": "d"}, [0, 1]),
        (["1/12/2024 1:00 PM", "1/13/2024 1:00 AM"], {"time_unit": "h"}, [0, 12]),
        (["1/2/24", "1/3/24"], {"time_format": "%m/%d/%y", "time_unit": "d"}, [0, 1]),
        (["1:30", "2:00"], {"time_format": "%M:%S", "origin": "0:00"}, [90, 120]),
        (["1990", "1995"], {"origin": "first"}, [0, 5]),
    ],
)
def test_elapsed_time(read, stamps, options, elapsed):
    table = read("t,y\n" + "".join(f"{stamp},1\n" for stamp in stamps), **options)
    assert table.time.tolist() == elapsed
    assert "counted from" in table.notes[-1]


@pytest.mark.parametrize("time", ["date", "t"])
def test_a_date_and_its_clock_time_in_two_columns(read, time):
    rows = "2024-01-01,08:00:00,1\n2024-01-01,20:00:00,2\n2024-01-03,08:00:00,3\n"
    assert read("date,t,y\n" + rows, time, time_unit="h").time.tolist() == [0, 12, 48]
    for names in ("date t y\n", f"{time} y\n"):
        table = read(names + rows.replace(",", " "), time, time_unit="h")
        assert (table.time.tolist(), table.columns["y"].tolist()) == ([0, 12, 48], [1, 2, 3])


def test_a_clock_time_takes_its_date_from_any_column(read):
    table = read("t,y,day\n08:00:00,1,2024-01-01\n09:00:00,2,2024-01-03\n", time_unit="h")
    assert table.time.tolist() == [0, 49]


def test_dropped_rows_are_counted_with_their_reasons(read):
    rows = "A,-1,1\na,0,2\nb,0,3\na,1,NA\na,,4\na,2\na,3,5\na,9,6\n"
    table = read("id,t,y\n" + rows, where={"ID": "a"})
    used, account = select(table, {"y": ["y"]}, -np.inf, 5)
    assert table.columns["y"][used["y"]].tolist() == [2, 5]
    assert account.startswith(
        "d.csv: 2 rows used, 6 dropped: 1 left out by `where`; 1 without a time (line 6); 1 after "
        "`to`, 5 (line 9); 1 before the equation starts at t = 0 (line 2); 2 with 'y' missing "
        "(lines 5, 7)."
    )
    assert read("id;t;y\n1,0;0;1\n2;0;2\n", where={"id": "1"}).columns["y"].tolist() == [1]
    with pytest.raises(InputError, match="'id' has 'A', 'a', 'b'"):
        read("id,t,y\n" + rows, where={"id": "c"})


@given(st.lists(st.floats(-1e300, 1e300), min_size=1), st.sampled_from(".,"))
def test_any_float_comes_back(values, mark):
    cells = [repr(value).replace(".", mark) for value in values]
    column = NumberColumn("y", Source(None, "t"), mark)
    assert column.read([*cells, "n/a"], range(len(cells) + 1))[:-1].tolist() == values


def test_memory_follows_the_columns_used(read, tmp_path):
    def peak(width):
        path = tmp_path / "wide.csv"
        path.write_text("t,y" + ",x" * width + "\n" + ("1,2.5" + ",7.25" * width + "\n") * 30_000)
        tracemalloc.start()
        try:
            assert len(read_table(Source(path, "t"), ["y"]).time) == 30_000
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(20) < 1.6 * peak(0)


def test_limits(read, monkeypatch, tmp_path):
    with pytest.raises(InputError, match=r"line 5: .*limit"):
        read(PLAIN + "1" * (text.MAX_LINE + 1))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1 GiB"):
        read_table(Source(tmp_path / "huge.csv", "t"), [])
    with pytest.raises(InputError, match=r"did you mean 'huge\.csv'"):
        read_table(Source(tmp_path / "hug.csv", "t"), [])


def cell(at, value):
    if isinstance(value, str) and not value.startswith("#"):
        return f'<c r="{at}" t="inlineStr"><is><t>{value}</t></is></c>'
    return f'<c r="{at}" t="{"e" if isinstance(value, str) else "n"}"><v>{value}</v></c>'


def workbook(path, sheets, extent="A1:A1"):
    """A minimal .xlsx file; each sheet maps cell addresses to numbers or text."""
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    package = 'xmlns="http://schemas.openxmlformats.org/package/2006/relationships"'
    listed = links = ""
    with zipfile.ZipFile(path, "w") as archive:
        for i, (name, cells) in enumerate(sheets.items(), 1):
            listed += f'<sheet name="{name}" sheetId="{i}" r:id="r{i}"/>'
            links += (
                f'<Relationship Id="r{i}" Type="{kinds}/worksheet" Target="worksheets/{i}.xml"/>'
            )
            body = "".join(f'<row r="{at[1:]}">{cell(at, v)}</row>' for at, v in cells.items())
            sheet = f'<dimension ref="{extent}"/><sheetData>{body}</sheetData>'
            archive.writestr(f"xl/worksheets/{i}.xml", f"<worksheet {main}>{sheet}</worksheet>")
        book = f'<workbook {main} xmlns:r="{kinds}"><sheets>{listed}</sheets></workbook>'
        archive.writestr("xl/workbook.xml", book)
        archive.writestr(
            "xl/_rels/workbook.xml.rels", f"<Relationships {package}>{links}</Relationships>"
        )
        root = f'<Relationship Id="r" Type="{kinds}/officeDocument" Target="xl/workbook.xml"/>'
        archive.writestr("_rels/.rels", f"<Relationships {package}>{root}</Relationships>")
    return path


def test_a_cell_of_a_workbook_is_read_as_in_a_text_file(tmp_path):
    def values(last, **options):
        cells = {"B2": "t", "C2": "y", "B3": 0, "C3": last, "B4": 1, "C4": 1.234}
        path = workbook(tmp_path / "a.xlsx", {"Other": {"C3": "#REF!"}, "Run": cells})
        return read_table(Source(path, "t", **options), ["y"]).columns["y"].tolist()

    with pytest.raises(InputError, match="line 3: '#DIV/0!' in column 'y'"):
        values("#DIV/0!")
    assert np.isnan([values("#N/A")[0], values("#DIV/0!", missing=("#DIV/0!",))[0]]).all()
    with pytest.raises(InputError, match=r"line 4: .*decimal comma"):
        values("1,5")
    assert values("1,5", decimal=",") == [1.5, 1.234]


def test_workbooks(tmp_path, monkeypatch):
    cells = {"B3": "t", "C3": "y", "B4": 0, "C4": 1.234, "B5": 0.1 + 0.2, "C5": 5}
    path = workbook(tmp_path / "a.xlsx", {"Notes": {"A1": "nothing"}, "Empty": {}, "Run": cells})
    table = read_table(Source(path, "t"), ["y", "3"])
    assert (table.time.tolist(), table.lines.tolist()) == ([0, 0.1 + 0.2], [4, 5])
    assert table.columns["y"].tolist() == table.columns["3"].tolist() == [1.234, 5]
    assert table.notes[0] == "sheet 'Run'"
    workbook(path, {"One": cells, "Two": cells | {"C5": 7}})
    assert read_table(Source(path, "t", sheet="two"), ["y"]).columns["y"][1] == 7
    with pytest.raises(InputError, match="'One', 'Two' all have these columns"):
        read_table(Source(path, "t"), ["y"])
    with pytest.raises(InputError, match="XFD1048576, past the limit"):
        read_table(Source(workbook(path, {"One": cells}, "A1:XFD1048576"), "t"), ["y"])
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match="`excel` extra"):
        read_table(Source(path, "t"), ["y"])
