import io
import os
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from heco.errors import InputError
from heco.exchange import read_results

KNOWN = pd.DataFrame(
    [("cec2017", "C01", 10), ("cec2017", "C12", 10), ("cec2006", "g01", 13), ("own", "Beam", 4)],
    columns=["suite", "problem", "dimension"],
)
HEADER = "algorithm,problem,dimension,run,objective,violation\n"
CLEAN = HEADER + "Müller,C01,10,1,-1234.5,0\nMüller,C12,10,1,0.125,1.5e-3\n"
EXPECTED = [["Müller", "C01", 10, -1234.5, 0], ["Müller", "C12", 10, 0.125, 0.0015]]
SUMMARY = "algorithm,problem,dimension,feasibility_rate,mean_violation,mean,median_violation,median\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "theirs.csv"  # the content decides the format
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_results(path, KNOWN)

    return read


def values(results):
    return results.rows[["algorithm", "problem", "dimension", "objective", "violation"]].to_numpy().tolist()


def workbook(change=lambda book: None, text=CLEAN):
    book, content = openpyxl.Workbook(), io.BytesIO()
    frame = pd.read_csv(io.StringIO(text))
    for row in [["Results"], [], list(frame.columns), *frame.to_numpy().tolist()]:
        book.active.append(row)
    book.create_sheet("Notes").append(["Nothing to read"])
    change(book)
    book.save(content)
    return content.getvalue()


SAME = {
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    **{f"separator {separator!r}": CLEAN.replace(",", separator) for separator in (";", "\t", "|", ", ", "   ")},
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",,\n", "\n\n,,,,,\n")},
    **{f"problem {name}": CLEAN.replace("C01", name) for name in ("C1", "c01", "F1", "f_01", "1", "cec2017/C01")},
    "decimal commas": GERMAN,
    "grouped German": GERMAN.replace("-1234", "-1.234"),
    "grouped French": GERMAN.replace("-1234", "−1\u202f234"),
    "grouped English": CLEAN.replace("-1234.5", '"-1,234.5"'),
    "Fortran": CLEAN.replace("e-3", "D-03"),
    "title": "sep=,\nMy algorithm, 25 runs\n\n" + CLEAN,
    "headings": CLEAN.replace(HEADER, " Algorithm ,PROBLEM,Dim,Run,Objective,Violation\n"),
    "10D": CLEAN.replace(",10,", ",10D,"),
    "joined files": CLEAN.replace("0\nM", f"0\n{HEADER}M"),
    "letter case": CLEAN.replace("Müller,C12", "müller,C12"),
    "decomposed accent": CLEAN.replace("ü", "u\u0308", 1),
    "no run column": CLEAN.replace("run,", "").replace(",1,", ","),
    "pandas index": pd.read_csv(io.StringIO(CLEAN)).to_csv(),
    "Parquet": pd.read_csv(io.StringIO(CLEAN)).set_index("algorithm").to_parquet(),
    "xlsx": workbook(),
    "xlsx with numbered problems": workbook(text=CLEAN.replace("C", "")),
    "xlsx with merged cells": workbook(lambda book: book.active.merge_cells("A4:A5")),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, content):
    assert values(read(content)) == EXPECTED


REFUSED = {
    "row 3: objective 'n/a' is not a number": CLEAN.replace("0.125", "n/a"),
    "row 3: violation is empty": CLEAN.replace(",1.5e-3", ""),
    "row 2: problem is empty": CLEAN.replace("C01", ""),
    "row 2: has more values than the header": CLEAN.replace(".", ","),
    "row 2: objective '1,234' could mean 1234": HEADER + 'A,C01,10,1,"1,234",0\n',
    "row 3: objective '1.234' could mean": HEADER + 'A,C01,10,1,"0,5",0.5\nA,C01,10,2,1.234,0\n',
    "row 3: violation is negative": CLEAN.replace("1.5e", "-1.5e"),
    "row 2: dimension is not a count": CLEAN.replace(",10,", ",10.5,"),
    "row 3: a second run 1 of 'Müller' on C01 at 10D": CLEAN.replace("C12", "F1"),
    "row 3: 'F30' is not a problem of cec2017": CLEAN.replace("C12", "F30"),
    "row 1: the header has no column 'violation'": CLEAN.replace("violation", "error"),
    "row 1: the header has the column 'objective' twice": CLEAN.replace("run", "Objective"),
    "row 2: feasibility_rate looks like a fraction": SUMMARY + "A,C01,10,0.96,0,1,0,1\n",
    "row 2: feasibility_rate is not between": SUMMARY + "A,C01,10,960,0,1,0,1\n",
    "sheet 'Sheet', row 5: objective '#DIV/0!'": workbook(lambda book: book.active.cell(5, 5, "#DIV/0!")),
    "a header but no results": HEADER,
    "found no header row": "",
    "is a damaged Parquet file": SAME["Parquet"][:-9],
    "is not an xlsx workbook": SAME["xlsx"][:-99],
    "old or password-protected": b"\xd0\xcf\x11\xe0\xa1\xb1",
    "is not CSV, TSV, xlsx or Parquet": b"\x89PNG\r\n\x1a\n\0\0",
}


@pytest.mark.parametrize(("message", "content"), REFUSED.items(), ids=REFUSED)
def test_a_doubtful_file_is_refused_with_its_row_and_cause(read, message, content):
    with pytest.raises(InputError, match=rf"theirs\.csv.*{message}"):
        read(content)


def test_other_numbers_decide_what_a_comma_before_three_digits_is(read):
    assert values(read(GERMAN.replace("0,125", "1,250")))[1][3] == 1.25
    assert values(read(CLEAN.replace("0.125", '"1,250"')))[1][3] == 1250


def test_guesses_and_skipped_rows_are_noted(read):
    guess, skipped = read((CLEAN + "Source: our paper\n").encode("cp1252")).notes
    assert "row 2 is not UTF-8" in guess
    assert "from row 4" in skipped


@pytest.mark.parametrize(
    ("written", "meant"),
    [("1,13", ["cec2006", "g01"]), ("G1,13", ["cec2006", "g01"]), ("beam,4", ["own", "Beam"]), ("NA,2", ["", "NA"])],
)
def test_problems_of_other_suites(read, written, meant):
    assert read(f"{HEADER}A,{written},1,0,0\n").rows[["suite", "problem"]].to_numpy().tolist() == [meant]


def test_names_that_differ_in_case_stay_apart_if_they_have_the_same_runs(read):
    assert list(read(HEADER + "de,C01,10,1,0,0\nDE,C01,10,1,0,0\n").rows["algorithm"]) == ["de", "DE"]


def test_summaries_with_rates_as_percentages(read):
    def as_percentage(book):
        book.active["D4"].number_format = "0%"

    for content in (SUMMARY + "A,C01,10,96 %,0,1,0,2\n", workbook(as_percentage, SUMMARY + "A,C01,10,0.96,0,1,0,2\n")):
        assert read(content).rows[["summary", "feasibility_rate", "median"]].to_numpy().tolist() == [[True, 96, 2]]


def test_a_problem_with_one_dimension_needs_no_column_for_it(read):
    assert values(read("algorithm,problem,objective,violation\nA,g1,-15,0\n")) == [["A", "g01", 13, -15, 0]]


def test_a_suite_is_not_guessed_against_the_dimensions(read):
    assert "assumed: cec2017, so that F1 is C01" in read(f"{HEADER}A,F1,10,1,0,0\n").notes[0]
    assert list(read(f"{HEADER}A,F1,7,1,0,0\nA,F12,3,1,0,0\n").rows["suite"]) == ["", ""]
    with pytest.raises(InputError, match="'F1' at 20D is not a problem of cec2017"):
        read(f"{HEADER}A,F1,10,1,0,0\nA,F1,20,1,0,0\n")


@pytest.mark.parametrize("name", ["Müller", "GONÇALVES", "Søren’s DE – évolué", "Größe (µ+1)", "Ängström", "São João"])
def test_western_names_in_their_code_page_are_read(read, name):
    assert values(read(CLEAN.replace("Müller", name).encode("cp1252")))[0][0] == name


@pytest.mark.parametrize(
    ("name", "codec", "title"),
    [
        ("差分进化", "gbk", "GBK"),
        ("εMAg-ES", "gbk", "GBK"),
        ("新DE", "gbk", "GBK"),
        ("提案手法", "cp932", "Shift-JIS"),
        ("제안", "cp949", "EUC-KR"),
        ("ДЭ", "cp1251", "Windows-1251"),
        ("Łukasz", "cp1250", "Windows-1250"),
        ("εMAg-ES", "cp1253", "Windows-1253"),
        ("Müller", "mac_roman", "Mac Roman"),
        ("Müller", "cp850", "DOS 850"),
    ],
)
def test_other_code_pages_are_refused_by_name(read, name, codec, title):
    with pytest.raises(InputError, match=f"row 2: a name is in a legacy code page.*'{name}' in {title}.*UTF-8"):
        read(CLEAN.replace("Müller", name).encode(codec))


def test_a_code_page_does_not_matter_where_no_name_is_in_it(read):
    results = read(("实验结果\n" + CLEAN.replace("ü", "u")).encode("gbk"))
    assert (len(results.rows), results.notes) == (2, [])


def rewritten(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(changed := io.BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return changed.getvalue()


def test_a_workbook_with_far_cells_reads_like_the_clean_one(read):
    def far(book):
        book.active["XFD1048576"].number_format = "0.00"

    merged = b'</sheetData><mergeCells><mergeCell ref="H9:XFC1048576"/></mergeCells>'
    assert values(read(rewritten(workbook(far), b"</sheetData>", merged))) == EXPECTED


def test_swapped_columns_are_refused_with_the_likely_cause(read):
    with pytest.raises(InputError, match=r"more than 2,000 different values of algorithm.*; are two columns swapped"):
        read(HEADER + "".join(f"{number / 7},C01,10,1,DE,0\n" for number in range(50_000)))


BEYOND = {
    "2,000,000 rows": lambda: CLEAN + "\n" * 2_000_000,
    "1,048,576 bytes in one line": lambda: CLEAN + "," * 2**21,
    "1,000 characters": lambda: CLEAN.replace("Müller", "M" * 1001),
    "2,048 columns": lambda: CLEAN.replace("violation", "violation" + ",x" * 2048),
    "500 different values of budget": lambda: "budget," + HEADER + "".join(f"{n},A,C01,10,1,0,0\n" for n in range(501)),
    "more than 2,000,000 rows": lambda: pd.DataFrame({"run": np.zeros(2_000_001, "int8")}).to_parquet(),
    "holds lists": lambda: pd.read_csv(io.StringIO(CLEAN)).assign(objective=[[1], [2]]).to_parquet(),
}


@pytest.mark.parametrize(("message", "content"), BEYOND.items(), ids=BEYOND)
def test_a_file_past_a_limit_is_refused(read, message, content):
    with pytest.raises(InputError, match=message):
        read(content())


@pytest.mark.parametrize("name", ["big.csv", "big.zip", "big.xlsx"])
def test_size_is_judged_before_anything_is_unpacked(tmp_path, name):
    with zipfile.ZipFile(tmp_path / name, "w") as archive:
        archive.writestr("theirs.csv", CLEAN)
        archive.infolist()[0].file_size = 2**30
    if name.endswith("csv"):
        os.truncate(tmp_path / name, 2**29 + 1)
    with pytest.raises(InputError, match="MiB of content"):
        read_results(tmp_path / name, KNOWN)


@pytest.mark.parametrize(
    "columns", [["algorithm", "dimension"], ["problem"], ["algorithm", "problem", "dimension", "run"]], ids="/".join
)
def test_a_partitioned_table_reads_as_the_same_runs_in_one_file(tmp_path, columns):
    names = ["Müller", "DE/rand/1 (F=0.5)", "007", "100%"]
    rows = [(name, problem, 10, run, run / 3, 0.0) for name in names for problem in ("C01", "C12") for run in range(30)]
    runs = pd.DataFrame(rows, columns=HEADER.strip().split(","))
    runs.to_parquet(tmp_path / "one.parquet")
    runs.to_parquet(tmp_path / "parts", partition_cols=columns)
    (tmp_path / "parts/_SUCCESS").touch()
    whole, parts = (read_results(tmp_path / name, KNOWN) for name in ("one.parquet", "parts"))
    assert parts.notes == []
    order = ["algorithm", "problem", "run"]
    pd.testing.assert_frame_equal(*(one.rows.sort_values(order, ignore_index=True) for one in (whole, parts)))
