"""What is fuzzed, and how sound files are spoilt. A target may raise only `InputError`."""

import io
import re
import tempfile
from datetime import date
from functools import partial
from pathlib import Path
from zipfile import ZipFile

import pandas as pd
from attrs import evolve

from engine.files.columns import Column
from engine.files.mortality.reading import read_mortality
from engine.files.mortality.source import MortalityTable
from engine.files.mortality.xtbml import pymort_file
from engine.files.source import TableSource
from engine.files.tables import read_table
from rulelang.analysis.checker import load_program
from rulelang.analysis.files import Disk, library_folder
from rulelang.built_ins.table import BUILT_INS
from rulelang.diagnostics import InputError, Log
from rulelang.editor import words
from rulelang.syntax.formatter import format_source
from rulelang.testing import run_tests
from tests.engine.files.workbooks import ERROR, WRITERS

PIECES = [
    *(word.encode() for word in (*words.KEYWORDS, *words.TYPES, *BUILT_INS)),
    *(bytes([byte]) for byte in b"()[]{},;:.=<>+-*/^%#\"'\t\r\n\0\xff\xe9 |e0_"),
    *b".. ## 1e999 1e-999 -0 nan inf policy. bp".split(),
    *b"sep=; #N/A 31/02/2025 9999-99-99 1,5 1.000,5".split(),
    *(text.encode() for text in "é\u00a0\u202f\ufeff\u2028−²٣🙂"),
    b"9" * 400,
    b"(" * 300,
]
COLUMNS = [
    Column("id", "text", ""),
    Column("age", "number", 0, low=0, high=150, since=Column("born", "date", near=(-105, 0))),
    Column("reserve"),
    Column("fee", "rate", 0.0),
    Column("start", "date", None),
    Column("open", "flag", False),
]
_LISTING = """契約一覧 令和7年12月31日現在
id,born,reserve (千円),通貨,date
a,S35.4.1,"1,200",JPY,2025-12-31
b,25.01.68,2400,USD,2025-12-31
小計,,3600,,
c,19700101, - ,JPY,2025-12-31

※速報値
"""
_TABLE = pd.DataFrame(
    {
        "id": ["é 1", "=B", "c;d"],
        "age": [40, 55, 70],
        "reserve": [1234.5, 0.0, 1e7],
        "fee": ["0.6%", "80 bp", "1%"],
        "start": ["2020-01-31", "2021-12-13", "1999-07-14"],
        "open": [True, False, True],
        "other": [1.5, None, 3],
    }
)


def spoilt(samples, chance):
    name, data = chance.choice(samples)
    if data.startswith(b"PK") and chance.random() < 0.9:  # Else only its checksums are tried.
        with ZipFile(io.BytesIO(data)) as old, ZipFile(packed := io.BytesIO(), "w") as new:
            parts = [part for part in old.namelist() if re.search("sheet1|book|content", part)]
            chosen = chance.choice(parts)
            for part in old.namelist():
                content = old.read(part)
                new.writestr(part, _spoilt(content, chance) if part == chosen else content)
        return name, packed.getvalue()
    return name, _spoilt(data, chance)


def _spoilt(data, chance):
    pieces = re.findall(rb"\w+|.", data, re.S)
    for _ in range(chance.choice([1, 1, 2, 3, 8])):
        at, other = (chance.randrange(len(pieces) + 1) for _ in range(2))
        new = [
            [],
            [chance.choice(PIECES)],
            [chance.randbytes(1)],
            pieces[other : other + chance.choice([1, 9])],
        ]
        pieces[at : at + chance.choice([0, 1, 1, 5])] = chance.choice(new)
    return b"".join(pieces)


def rule_samples():
    own = Path(__file__).parents[1] / "rulelang" / "cases"
    paths = [*library_folder().glob("*/*.rules"), *own.rglob("*.rules")]
    return [("fuzzed.rules", path.read_bytes()) for path in sorted(paths)]


def table_samples():
    plain = _TABLE.to_csv(index=False)
    french = _TABLE.assign(start=["31/01/2020"] * 3).to_csv(index=False, sep=";", decimal=",")
    _TABLE.to_excel(workbook := io.BytesIO(), index=False, engine="xlsxwriter")
    return [
        ("fuzzed.csv", plain.encode()),
        ("fuzzed.csv", f"Encours\r\n\r\n{french}Total;;1\r\n".encode("cp1252")),
        ("fuzzed.txt", plain.replace(",", "\t").encode("utf-16")),
        ("fuzzed.rpt", b'NUMLINES,2\n!,id,age,reserve\n*,"a",40,1.5\n*,"b",41,2\n##END##\n'),
        ("fuzzed.xlsx", workbook.getvalue()),
        ("fuzzed.parquet", _TABLE.to_parquet()),
        ("fuzzed.csv", _LISTING.encode("cp932")),
        ("fuzzed.txt", _TABLE.to_string(index=False).encode()),
        ("fuzzed.csv", b"age;1950;1951\n99;0;100\n100;100;80\n101;70;48\n102;0;0\n"),
        ("fuzzed.txt", b"Year Age qx q[x]\n2019 99 0.3 0.1\n2019 100 0.4 0.2\n2019 101+ 0 0\n"),
        *(("fuzzed.xml", pymort_file(number).read_bytes()) for number in (2360, 923)),
        *_workbooks(),
    ]


def _workbooks():
    cells = {"A1": "31/12/2025", "A2": "id", "B2": "reserve", "C2": "fee", "D2": "start"}
    cells |= {
        "A3": "a",
        "B3": 5,
        "C3": 0.01,
        "D3": 45000,
        "A4": "b",
        "B4": 7,
        "E4": ERROR,
        "Z900": "x",
    }
    with tempfile.TemporaryDirectory() as folder:
        for suffix, write in WRITERS.items():
            write(path := Path(folder, f"fuzzed.{suffix}"), cells, ["C3:C4"], [4])
            yield path.name, path.read_bytes()


def rules(path):
    is_refused(lambda: format_source(Disk().source(path)))
    return is_refused(lambda: run_tests(load_program(path), "interpreter"))


def tables(path):
    """As a table of policies, with and without settings; as mortality; and as a scale."""
    plain = TableSource(path, as_at=date(2025, 12, 31))
    picked = evolve(plain, columns={"reserve": 3}, totals="drop", where={"id": ("a", "b")})
    improved = MortalityTable(number=1580, improvement=plain, base_year=2000)
    for source in (plain, picked):
        is_refused(partial(read_table, source, COLUMNS, Log()))
    for source in (MortalityTable(file=path), MortalityTable(file=path, select=True), improved):
        is_refused(partial(read_mortality, source, Log()))
    return is_refused(lambda: read_table(plain, COLUMNS, Log(), others=True))


def is_refused(read):
    try:
        read()
    except InputError as error:
        return "error: " in str(error)  # Rendering a message can fail too.
    return False


TARGETS = {"rules": (rules, rule_samples), "tables": (tables, table_samples)}
