"""What is fuzzed, and how sound files are spoilt. A target may raise only `InputError`."""

import io
import re
from pathlib import Path

import pandas as pd

from engine.files.columns import Column
from engine.files.source import TableSource
from engine.files.tables import read_table
from rulelang.analysis.checker import load_program
from rulelang.analysis.files import Disk, library_folder
from rulelang.built_ins.table import BUILT_INS
from rulelang.diagnostics import InputError, Log
from rulelang.editor import words
from rulelang.syntax.formatter import format_source
from rulelang.testing import run_tests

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
    Column("age", "whole", 0, low=0),
    Column("reserve"),
    Column("fee", "rate", 0.0),
    Column("start", "date", None),
    Column("open", "flag", False),
]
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
    return name, b"".join(pieces)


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
    ]


def rules(path):
    is_refused(lambda: format_source(Disk().source(path)))
    return is_refused(lambda: run_tests(load_program(path), "interpreter"))


def tables(path):
    return is_refused(lambda: read_table(TableSource(path), COLUMNS, Log(), others=True))


def is_refused(read):
    try:
        read()
    except InputError as error:
        return "error: " in str(error)  # Rendering a message can fail too.
    return False


TARGETS = {"rules": (rules, rule_samples), "tables": (tables, table_samples)}
