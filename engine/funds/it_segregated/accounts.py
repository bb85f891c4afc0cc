"""What an Italian segregated fund writes in its ledger."""

from engine.assets import portfolio
from engine.funds.ledger import Accounts, Flow, Series

ACCOUNTS = Accounts(
    flows=(
        Flow("benefits", "Benefits, with revaluation", "policyholders"),
        Flow("premiums", "Premiums", "policyholders"),
        Flow("dividends", "Shareholder dividends", "shareholders"),
        Flow("tax", "Taxes", "tax"),
        Flow("expenses", "Expenses and commissions", "expenses"),
        Flow("final_reserves", "Residual reserves and fondo utili", "policyholders"),
        Flow("final_gains", "Residual unrealised gains, to policyholders", "policyholders"),
        Flow(
            "final_surplus", "Residual gains, losses and own funds, to shareholders", "shareholders"
        ),
    ),
    series=(
        Series("target_return", "Target return", "rate", headline=True),
        Series("fund_return", "Fund return", "rate", headline=True),
        Series("fondo_utili_return", "Fund return with the fondo utili", "rate"),
        Series("gaap_return", "Return under local GAAP", "rate"),
        Series("served_rate", "Served rate", "rate", headline=True),
        Series("target_missed", "Chance of missing the target", "rate"),
        Series("lapse_rate", "Surrenders, as a share of reserves", "rate", headline=True),
        Series("reserves", "Reserves", headline=True),
        Series("fondo_utili", "Fondo utili", headline=True),
        Series("assets", "Assets at market value"),
        Series("segregated_assets", "Assets at segregated-fund book value"),
        Series("gaap_assets", "Assets at local GAAP value"),
        Series("write_downs", "Write-downs of circolanti"),
        Series("immobilizzati", "Immobilizzati, at amortised cost"),
        Series("unrealised_gains", "Unrealised gains in the fund's books"),
        Series("ordinary_income", "Ordinary income"),
        Series("realised_gains", "Net gains realised"),
        Series("gains_set_aside", "Gains put into the fondo utili"),
        Series("fondo_utili_release", "Released from the fondo utili"),
        Series("guarantee_cost", "Interest that guarantees add to the formula"),
    ),
    corrections={
        **{
            f"realise_{name}_gains": f"`realise_{name}_gains` was kept between 0 and `{name}_gains`"
            for name in ("equity", "property", "bond")
        },
        "fondo_utili_draw": "`fondo_utili_draw` was kept between 0 and the fondo utili",
        "extra_lapse": "a model point's total lapse rate was kept between 0% and 100%",
        **portfolio.CORRECTIONS,
        "immobilizzati_share": "`immobilizzati_share` was kept between 0% and 100%",
        "immobilizzati_kept": "asset weights were cut, rather than sell immobilizzati",
        "immobilizzati_sold": "immobilizzati were sold, since nothing else was left to pay with",
    },
)
