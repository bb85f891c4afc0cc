"""What an Italian segregated fund writes in its ledger."""

from engine.components import lines
from engine.components.assets import orders
from engine.components.ledger import Accounts, Flow, Series

ACCOUNTS = Accounts(
    flows=(
        Flow("benefits", "Benefits, with revaluation", "policyholders"),
        lines.PREMIUMS,
        lines.DIVIDENDS,
        lines.TAX,
        lines.EXPENSES,
        Flow("final_reserves", "Residual reserves and fondo utili", "policyholders"),
        lines.FINAL_GAINS,
        lines.FINAL_SURPLUS,
    ),
    series=(
        Series("target_return", "Target return", "rate", headline=True),
        Series("fund_return", "Fund return", "rate", headline=True),
        Series("fondo_utili_return", "Fund return with the fondo utili", "rate"),
        Series("gaap_return", "Return under local GAAP", "rate"),
        lines.SERVED_RATE,
        lines.TARGET_MISSED,
        lines.LAPSE_RATE,
        lines.RESERVES,
        Series("fondo_utili", "Fondo utili", headline=True),
        lines.ASSETS,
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
        **lines.LAPSE_CORRECTION,
        **orders.CORRECTIONS,
        "immobilizzati_share": "`immobilizzati_share` was kept between 0% and 100%",
        "immobilizzati_kept": "asset weights were cut, rather than sell immobilizzati",
        "immobilizzati_sold": "immobilizzati were sold, since nothing else was left to pay with",
    },
)
