"""What is read without error, but gets a warning."""

import pytest

from engine.files.columns import Column
from engine.files.tables import read_table
from tests.engine.files.reading import csv_source, warnings_of

COLUMNS = [Column("reserve"), Column("rate", "rate", 0.0), Column("term", "whole", 9, high=150)]


def doubts(tmp_path, text, **settings):
    return warnings_of(read_table, csv_source(tmp_path, text, **settings), COLUMNS)


@pytest.mark.parametrize(
    ("name", "header", "factor"),
    [
        *(
            ("reserve", h, "1000")
            for h in ("PM (k€)", "DR in TEUR", "Riserva €/000", "準備金(千円)")
        ),
        *(("reserve", h, "1000000") for h in ("PM en M€", "DR (Mio. EUR)", "準備金(百万円)")),
        ("reserve", "Rente mensuelle", "12"),
        ("reserve", "mtl. Rente", "12"),
        ("rate", "Cedola semestrale", "2"),
        ("rate", "Taux ‰", "0.001"),
        ("rate", "Marge (bp)", "0.0001"),
        ("term", "Durée (mois)", "0.0833333333"),
    ],
)
def test_a_header_that_names_a_unit(tmp_path, name, header, factor):
    text, columns = "reserve;rate;term\n1;1;1\n".replace(name, header), {name: header}
    [warning] = doubts(tmp_path, text, columns=columns)
    assert f"`scale = {{ {name} = {factor} }}`" in warning
    assert not doubts(tmp_path, text, columns=columns, scale={name: 1})


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("Encours en milliers d'euros\nreserve;rate\n1;0", {}, "a title or a note says"),
        ("reserve;rate\nk€;\n1;0", {"first_row": 3}, "is marked `k€`"),
        ("reserve;rate\n;%\n1;0,5", {"first_row": 3}, "is marked `%`"),
        ("reserve;rate\n1 €;0\n$2;0", {}, "amounts in `€` and `$`"),
        ("reserve;Devise\n1;EUR\n3;USD", {}, "all its currencies count alike: `EUR` and `USD`"),
        ("reserve;rate\n1;0\n(*) Importi in migliaia di euro;", {}, "a note says `migliaia`"),
        ("reserve;Mode\n1;Trimestriel\n3;Annuel", {}, "all its frequencies count alike"),
        ("reserve;rate;term;Solde créditeur\n1;0;1;5", {}, "give the table `subtract`"),
        ("reserve;rate;term;Age shifting\n1;0;1;-1", {}, "age shifts are not applied"),
        ("reserve;S/H\n1;S\n3;H", {}, "all its signs count alike"),
        ("reserve;rate\n1;2%", {"scale": {"rate": -1}}, "`scale` does nothing here"),
        ("reserve;Statut\n1;actif\n3;racheté", {}, "all its states count alike"),
        (
            "reserve;Stichtag\n1;31.12.2024\n3;31.12.2024\n9;31.12.2025\n2;31.12.2025",
            {},
            "its dates",
        ),
        ("reserve;Échéance\n1;2030-05-31\n3;2041-01-15", {}, "the dates under `Échéance` are not"),
        ("reserve;rate\n1200;0\n1500;0\n1400000;0", {}, "`1400000` is 933 times more"),
        ("reserve;rate\n1;0,9\n5;0,85\n2;0,009", {}, "`0,009` is 94 times less"),
    ],
)
def test_what_is_doubted(tmp_path, text, settings, message):
    [warning] = doubts(tmp_path, text, **settings)
    assert message in warning


@pytest.mark.parametrize(
    "text",
    [
        "Contrats de plus de 2 millions, TMG 2,5 %\nreserve;rate\n1;0,025",
        "reserve;VSNR\n1;00123",
        "reserve;Devise;Nom\n1;EUR;a\n3;eur;b",
        "reserve;rate\n1;0\n1500;0,001\n14000;0,03",
    ],
)
def test_what_is_not(tmp_path, text):
    assert not doubts(tmp_path, text)
