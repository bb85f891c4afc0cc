"""Which rows and columns of a sheet are data: totals, footers, units, tables side by side."""

import numpy as np
import pandas as pd
import pytest

from engine.files.columns import Column
from engine.files.readings import readings
from engine.files.source import Factors, TableSource
from engine.files.tables import read_table
from rulelang.diagnostics import Log
from tests.engine.files.reading import csv_source, excel_source, refused, warnings_of

HOLDINGS = [Column("market"), Column("book")]
POLICIES = [Column("age", high=150), Column("reserve"), Column("rate", "rate", 0.0)]
HEAD, A, B, C = "name;market;book\n", "A;220;200\n", "B;110;100\n", "C;70;90\n"


def total_rows(tmp_path, text, columns=HOLDINGS):
    """The rows refused as totals; and, once they are dropped, the values of the last column."""
    found = refused(read_table, csv_source(tmp_path, text), columns).diagnostics
    assert all("is a total" in each.message for each in found)
    table = read_table(csv_source(tmp_path, text, totals="drop"), columns, log := Log())
    assert not list(log)
    return [each.place.line for each in found], table[columns[1].name].tolist()


@pytest.mark.parametrize(
    "label",
    [
        "Total actions",
        "Summe",
        "Gesamtergebnis",
        "Totale complessivo",
        "総計",
        "",
        "Razem",
        "Итого",
    ],
)
def test_a_total_at_the_foot_or_the_head(tmp_path, label):
    total = f"{label};330;300\n"
    assert total_rows(tmp_path, HEAD + A + B + total) == ([4], [200, 100])
    assert total_rows(tmp_path, HEAD + total + A + B) == ([2], [200, 100])


@pytest.mark.parametrize("label", ["Sous-total", "小計", "Zwischensumme Aktien", "", "Razem"])
@pytest.mark.parametrize("grand", ["", "X;445;421\n"])
def test_subtotals(tmp_path, label, grand):
    text = f"{HEAD}{A}{B}{label};330;300\n{C}D;45;31\n{label};115;121\n{grand}"
    assert total_rows(tmp_path, text) == ([4, 7, 8][: 2 + bool(grand)], [200, 100, 90, 31])


def test_subtotals_above_their_rows_as_in_a_pivot_table(tmp_path):
    text = f"{HEAD}France;330;300\n{A}{B}Italy;115;121\n{C}D;45;31\nTotal général;445;421\n"
    assert total_rows(tmp_path, text) == ([2, 5, 8], [200, 100, 90, 31])


def test_a_total_of_rounded_figures(tmp_path):
    text = HEAD + "A;2201;2001\nB;1101;1001\nC;701;901\nAll;4002;3904\n"
    assert total_rows(tmp_path, text)[0] == [5]


@pytest.mark.parametrize(
    "row", [";;3579,68;", "Portefeuille;45,5;3579,68;1,5 %", "Moyenne;45,5;;1,5 %"]
)
def test_a_total_of_policies_with_gaps_or_with_means(tmp_path, row):
    text = f"id;age;reserve;rate\nP1;40;1234,56;1 %\nP2;51;2345,12;2 %\n{row}\n"
    assert total_rows(tmp_path, text, POLICIES) == ([4], [1234.56, 2345.12])


def test_a_total_is_found_among_many_rows():
    reserves = np.random.default_rng(1).uniform(1, 1e5, 40_000).round(2)
    frame = pd.DataFrame({"id": "P", "age": 50, "reserve": reserves})
    assert warnings_of(read_table, TableSource(frame=frame), POLICIES) == []
    frame.loc[20_000] = "Total euro", 50, reserves[:20_000].sum()
    [error] = refused(read_table, TableSource(frame=frame), POLICIES).diagnostics
    assert error.place.line == 20_001


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (HEAD + A + B + "TotalEnergies;70;90\n", HOLDINGS),
        (HEAD + A + B + "C;330;301\n", HOLDINGS),
        (HEAD + A + B + "Total SE;70;90\n", HOLDINGS),
        ("age;reserve\n40;100\n50;200\n60;300\n", POLICIES),
        ("age;reserve\n40;1234,56\n50;1234,56\n60;2469,12\n", POLICIES),
        ("kind;age;reserve\nRachat total;40;10\nRachat total;50;25\nDécès;60;47\n", POLICIES),
    ],
)
def test_what_only_resembles_a_total(tmp_path, text, columns):
    assert warnings_of(read_table, csv_source(tmp_path, text), columns) == []


@pytest.mark.parametrize(
    "text", [HEAD + A + B + "Total SE;170;90\n", "market\n100\n200\n300\n"], ids=["name", "sum"]
)
def test_what_may_be_a_total_is_counted_with_a_warning(tmp_path, text):
    [warning] = warnings_of(read_table, csv_source(tmp_path, text), HOLDINGS[:1])
    assert "is counted, but may be a total" in warning
    assert not warnings_of(read_table, csv_source(tmp_path, text, totals="keep"), HOLDINGS[:1])


@pytest.mark.parametrize(
    "footer",
    [
        ";;\nProvisoire;;\n",
        "Source : comptabilité\n",
        "※速報値;;\n",
        '"Prices are indicative; unaudited; rounded; and may change.\nNo advice; or offer.";;\n',
    ],
)
def test_a_footer_is_dropped_and_put_on_record(tmp_path, footer):
    with readings() as found:
        assert not warnings_of(read_table, csv_source(tmp_path, HEAD + A + B + footer), HOLDINGS)
    assert (found[0].kept, [each.reason for each in found[0].dropped]) == (2, ["a footer"])


def test_a_last_row_with_only_its_name_is_no_footer(tmp_path):
    source = csv_source(tmp_path, HEAD + A + B + "C;;\n")
    assert "`market` is missing" in str(refused(read_table, source, HOLDINGS))


def test_nothing_after_the_last_row_is_parsed(tmp_path):
    source = csv_source(tmp_path, HEAD + A + '1;2;3;4;5\n"open;1;2\n3;4;5\n', last_row=2)
    assert read_table(source, HOLDINGS, Log())["book"].tolist() == [200]


@pytest.mark.parametrize(
    ("text", "setting", "value"),
    [
        (HEAD + ";EUR;EUR\n" + A + B, "first_row", 3),
        (HEAD + A + B + "Printed;31/01/2026;J\n", "last_row", 3),
        (HEAD + A + "Foreign;;\n" + B, "skip_rows", (3,)),
    ],
)
def test_the_message_names_the_setting_that_leaves_a_row_out(tmp_path, text, setting, value):
    written = f"`{setting} = {list(value) if isinstance(value, tuple) else value}`"
    assert written in str(refused(read_table, csv_source(tmp_path, text), HOLDINGS))
    table = read_table(csv_source(tmp_path, text, **{setting: value}), HOLDINGS, Log())
    assert table["book"].tolist() == [200, 100]


@pytest.mark.parametrize(
    "columns", [{"market": 4, "book": 5}, {"market": "D", "book": "E"}, {"market": "D", "book": 5}]
)
def test_tables_side_by_side(tmp_path, columns):
    rows = [["Men", "", "", "Women"], ["x", "y", "", "x", "y"], [1, 2, "", 3, 4], [5, 6]]
    text = "\n".join(";".join(map(str, [*row, "", "", ""][:5])) for row in rows)
    for source in (csv_source(tmp_path, text), excel_source(tmp_path, {"s": rows})):
        twice = TableSource(source.file, columns={"market": "x", "book": "y"})
        assert 'as in `columns = { market = "A" }`' in str(refused(read_table, twice, HOLDINGS))
        table = read_table(TableSource(source.file, columns=columns), HOLDINGS, Log())
        assert (table["market"].tolist(), table["book"].tolist()) == ([3], [4])


def test_a_table_with_no_header_loses_no_row(tmp_path):
    columns = {"market": 2, "book": 3}
    rows = [["A", 220, 200], ["B", 110, 100]]
    for source in (
        csv_source(tmp_path, A + B, columns=columns),
        excel_source(tmp_path, {"s": rows}, columns=columns),
    ):
        assert read_table(source, HOLDINGS, Log())["book"].tolist() == [200, 100]


@pytest.mark.parametrize(
    "text",
    [
        "Life table, males\n\n Age reserve rate\n  40  1200.5 0.01\n  50   300.0\n",
        "Age  Reserve  Rate\n---  -------  ----\n 40  1 200,5   1 %\n 50      300\n",
        "Age  Note  Reserve  Rate\n 40  a b    1200.5  0.01\n 50          300.0     0\n",
    ],
)
def test_columns_lined_up_with_spaces(tmp_path, text):
    table = read_table(csv_source(tmp_path, text), POLICIES, Log())
    assert [table[each.name].tolist() for each in POLICIES] == [[40, 50], [1200.5, 300], [0.01, 0]]


def test_a_row_that_is_not_lined_up_is_refused(tmp_path):
    source = csv_source(tmp_path, "age reserve rate\n40 1 0\n50 2 0\n60 1 200 0\n")
    assert "not lined up" in str(refused(read_table, source, POLICIES))


def test_names_that_differ_only_in_case_or_underscores(tmp_path):
    text = "kind;market;book\nT1_1;m;1\nT11;M;5\n"
    codes = {"market": {"m": 1, "M": 2}}
    table = read_table(csv_source(tmp_path, text, codes=codes), HOLDINGS, Log())
    assert table["market"].tolist() == [1, 2]
    source = csv_source(tmp_path, text, codes=codes, where={"kind": "T11"})
    assert "matches all of `T1_1` and `T11`" in warnings_of(read_table, source, HOLDINGS)[0]


@pytest.mark.parametrize(
    "row", [";an uncalculated formula;", "#REF!;#REF!;#REF!", '"Air Liquide SA;70,5;90";;']
)
def test_a_damaged_last_row_is_no_footer(tmp_path, row):
    assert refused(read_table, csv_source(tmp_path, f"{HEAD}{A}{B}\n{row}\n"), HOLDINGS)


def test_a_last_row_of_long_names_and_currencies_is_data(tmp_path):
    source = csv_source(tmp_path, HEAD + A + B + "\nAir Liquide SA;70 EUR;90 EUR\n")
    assert read_table(source, HOLDINGS, Log())["book"].tolist() == [200, 100, 90]


def test_dropping_totals_spares_a_company_of_that_name(tmp_path):
    text = "name;market;book;rating\nA;220;200;AA\nB;110;100;A\nTotal SE;70;90;\nTotal;400;390;\n"
    table = read_table(csv_source(tmp_path, text, totals="drop"), HOLDINGS, Log())
    assert table["book"].tolist() == [200, 100, 90]


def test_a_header_in_capitals_still_tells_sheets_apart(tmp_path):
    sheets = {"notes": [["a", "b"], [1, 2]], "data": [["VM", "VNC"], [3, 4]]}
    source = excel_source(tmp_path, sheets, columns={"market": "VM", "book": "VNC"})
    assert read_table(source, HOLDINGS, Log())["book"].tolist() == [4]


@pytest.mark.parametrize("label", ["dont zone euro", "davon börsennotiert", "うち上場株式"])
def test_of_which(tmp_path, label):
    text = f"{HEAD}{A}{label};150;140\n{B}"
    assert "is part of another" in str(refused(read_table, csv_source(tmp_path, text), HOLDINGS))
    table = read_table(csv_source(tmp_path, text, totals="drop"), HOLDINGS, Log())
    assert table["book"].tolist() == [200, 100]


def test_the_parts_of_a_total_are_the_data(tmp_path):
    text = f"{HEAD}Total;330;300\ndont A;220;200\ndont B;110;100\n"
    assert total_rows(tmp_path, text) == ([2], [200, 100])


@pytest.mark.parametrize("label", ["国内株式計", "Inland"])
def test_a_subtotal_of_two_rows_among_others(tmp_path, label):
    text = f"{HEAD}A;630210;500100\nB;555000;400200\n{label};1185210;900300\nC;185300;90\n"
    assert total_rows(tmp_path, text) == ([4], [500100, 400200, 90])


def test_a_total_that_is_dropped_still_checks_the_rows(tmp_path):
    source = csv_source(tmp_path, HEAD + A + B + "Summe;500;470\n", totals="drop")
    [warning] = warnings_of(read_table, source, HOLDINGS)
    assert "it has 500.00, and they add up to 330.00" in warning


def test_a_table_that_lies_sideways(tmp_path):
    rows = [["Holdings"], ["name", "A", "B"], ["market", 220, 110], ["book", 200, 100]]
    text = "\n".join(";".join(map(str, row)) for row in rows)
    for plain in (csv_source(tmp_path, text), excel_source(tmp_path, {"s": rows})):
        assert "`transpose = true`" in str(refused(read_table, plain, HOLDINGS))
        table = read_table(TableSource(plain.file, transpose=True), HOLDINGS, Log())
        assert (table["market"].tolist(), table["book"].tolist()) == ([220, 110], [200, 100])


def test_a_table_that_goes_on_to_the_right(tmp_path):
    text = "market;book;;market;book\n1;20;;5;60\n3;47;;;\n"
    settings = {"columns": {"market": "A", "book": "B"}, "blocks": ({"market": "D", "book": "E"},)}
    table = read_table(csv_source(tmp_path, text, **settings), HOLDINGS, Log())
    assert (table["market"].tolist(), table["book"].tolist()) == ([1, 3, 5], [20, 47, 60])
    assert table.rows.tolist() == [2, 3, 2]


@pytest.mark.parametrize("category", ["Moyenne", "total"])
def test_a_word_for_total_that_is_a_category(tmp_path, category):
    kinds = [category, "a", "b", category, "a", "b", "c", category]
    rows = (
        f"{kind};{n};{9000 - n * n if kind == category else n * 500};"
        for n, kind in enumerate(kinds, 40)
    )
    text = "\n".join(["kind;age;reserve;", *rows])
    assert warnings_of(read_table, csv_source(tmp_path, text), POLICIES) == []


def test_round_amounts_that_repeat_are_no_subtotals():
    three = pd.DataFrame({"age": [40, 50, 60], "reserve": [100, 200, 300], "term": [5, 9, None]})
    columns = [*POLICIES, Column("term", "whole", None)]
    assert warnings_of(read_table, TableSource(frame=pd.concat([three] * 9)), columns) == []


def test_the_head_of_a_group_among_rows_that_have_none(tmp_path):
    members = "a;290411;140077\nb;642232;310050\nc;1219057;700001\n"
    text = f"{HEAD}{A}Industry;2151700;1150128\n{members}{B}"
    assert total_rows(tmp_path, text) == ([3], [200, 140077, 310050, 700001, 100])


def test_rows_cut_to_whole_millions(tmp_path):
    text = HEAD + "A;2380;1210\nG;21517;9843\na;2904;1520\nb;6421;3110\nc;12190;5211\nB;910;830\n"
    source = csv_source(tmp_path, text, scale={"market": 1e6, "book": 1e6})
    assert "it is the sum of rows 4 to 6" in str(refused(read_table, source, HOLDINGS))


@pytest.mark.parametrize("label", ["Summe", "Grundbesitz gesamt"])
def test_a_row_under_the_total(tmp_path, label):
    source = csv_source(tmp_path, f"{HEAD}{A}{B}{label};330;300\nVorjahr;310;290\n", totals="drop")
    [warning] = warnings_of(read_table, source, HOLDINGS)
    assert f"it stands under `{label}`" in warning


def test_a_label_given_once_for_its_group_and_a_column_of_factors(tmp_path):
    text = "kind;market;book;ZW\nx;10;1;monthly\n;7;2;yearly\ny;4;9;yearly\n"
    assert "all its frequencies" in warnings_of(read_table, csv_source(tmp_path, text), HOLDINGS)[0]
    by = {"market": Factors("ZW", {"monthly": 12, "yearly": 1})}
    source = csv_source(tmp_path, text, fill_down=("kind",), where={"kind": "x"}, scale_by=by)
    assert read_table(source, HOLDINGS, log := Log())["market"].tolist() == [120, 7]
    assert not list(log)


def test_columns_lined_up_under_the_same_headers(tmp_path):
    source = csv_source(tmp_path, "x  y  x  y\n1  2  3  4,5\n", columns={"market": 3, "book": 4})
    assert read_table(source, HOLDINGS, Log())["book"].tolist() == [4.5]


def test_rows_indented_under_their_total(tmp_path):
    text = f"{HEAD}{C}Deposits;850;850\n\u3000sight;600;600\n\u3000term;250;250\n{A}"
    assert total_rows(tmp_path, text) == ([3], [90, 600, 250, 200])


def test_a_trailer_with_a_count_of_records(tmp_path):
    source = csv_source(tmp_path, "id;n;age;reserve;rate\na;1;40;5;0\nb;2;50;9;0\nEND;000002\n")
    assert "`last_row = 3`" in str(refused(read_table, source, [Column("n"), *POLICIES]))


def test_a_column_worked_out_from_others(tmp_path):
    text = "age;past;reserve;credit;rate\n40;5;100;;1,5 %\n50;0;70;90;2 %\n"
    settings = {"add": {"age": "past"}, "subtract": {"reserve": 4}, "scale_by": {"rate": 2}}
    table = read_table(csv_source(tmp_path, text, **settings), POLICIES, log := Log())
    assert [table[each.name].tolist() for each in POLICIES] == [[45, 50], [100, -20], [0.03, 0.04]]
    assert not list(log)
    older = csv_source(tmp_path, text, scale_by={"age": 3.5}, unread=("*",))
    assert "`175` is impossible" in str(refused(read_table, older, POLICIES))


def test_a_ladder_of_tenths_is_no_subtotal(tmp_path):
    rows = (f"x;{share * 41297.11:.2f};{share * 40011.37:.2f}\n" for share in (0.1, 0.2, 0.3, 0.4))
    source = csv_source(tmp_path, HEAD + "".join(rows).replace(".", ",") + A)
    assert warnings_of(read_table, source, HOLDINGS) == []


def test_subtotals_that_no_longer_add_up_are_still_suspect(tmp_path):
    text = HEAD + "".join(f"A;2{n};20\nB;1{n};15\nSous-total;99;98\n" for n in range(3))
    found = warnings_of(read_table, csv_source(tmp_path, text), HOLDINGS)
    assert sum("may be a total" in each for each in found) == 3
