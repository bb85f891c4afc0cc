"""A fund with 1,000 in cash and no death or lapse, on one flat and certain scenario."""

FUND = """
model = "{model}"
rules = "{rules}"
valuation_date = 2025-12-31
years = {years}
decrements = {{ mortality = 1580, mortality_factor = 0, lapses = 0 }}
assets = {{ cash = 1000 }}
law = {{ {law} }}
curve = {{ rates = [{rate}] }}
[scenarios]
count = 2
mean_reversion = 0.1
rate_volatility = 0
equity_volatility = 0
property_volatility = 0
inflation = 0
"""


def write_fund(folder, model, rules, years, rate, waived=()):
    """`waived` are the keys of `[law]` that are 0. The fund still needs its `policies`."""
    law = ", ".join(f"{key} = 0" for key in waived)
    file = folder / "fund.toml"
    file.write_text(FUND.format(model=model, rules=rules, years=years, rate=rate, law=law))
    return file
