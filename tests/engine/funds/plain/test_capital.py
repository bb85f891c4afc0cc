import pytest


def test_unit_holders_bear_a_fall_in_equities_gross_as_well_as_net(cli):
    capital = cli("scr", "example:unit_linked", "--scenarios", 32, "--years", 5, "--json").json
    assert capital["bscr"] == pytest.approx(capital["net_bscr"])
    assert capital["bscr"] > 0
