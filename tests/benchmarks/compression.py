"""How near 500 model points come to 100,000 varied policies, also under shocks to rates."""

from engine.analyses.compress.api import compress
from tests.benchmarks.measure import best_of, show, valuing
from tests.engine.analyses.compress.varied import varied_fund

POLICIES, POINTS, SCENARIOS = 100_000, 500, 256
SHOCKS = {
    "rates up 1%": {"rates": "1%"},
    "rates down 1%": {"rates": "-1%"},
    "short rates up 2%, long down 0.5%": {"rates": {"1": "2%", "20": "-0.5%"}},
}


def compression():
    """The French example's assets and rules. The fit sees no scenario, so none of these runs."""
    fund = varied_fund("france", POLICIES, scenarios=SCENARIOS)
    result = compress(fund, POINTS, stresses=SHOCKS)
    for figure, most in (("bel", 10), ("pvfp", 200)):
        for row in result.errors[result.errors["figure"] == figure].itertuples():
            what = f"{figure}, {row.stress}: error in bp (s.e. {1e4 * row.relative_error_se:.2f})"
            show(what, 1e4 * row.relative_error, least=-most, most=most)
    took = best_of(1, full=valuing(fund), compressed=valuing(result.fund))
    show("time of the full run, over the compressed one's", took["full"] / took["compressed"])
