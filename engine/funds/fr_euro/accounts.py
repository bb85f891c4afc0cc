"""What a French fund writes in its ledger."""

from engine.components import lines
from engine.components.assets import orders
from engine.components.ledger import Accounts, Flow, Series

ACCOUNTS = Accounts(
    flows=(
        Flow("benefits", "Benefits, with profit sharing", "policyholders"),
        Flow("social_levies", "Social levies", "policyholders"),
        lines.PREMIUMS,
        lines.DIVIDENDS,
        lines.TAX,
        lines.EXPENSES,
        Flow("final_reserves", "Residual reserves and PPB", "policyholders"),
        lines.FINAL_GAINS,
        lines.FINAL_SURPLUS,
    ),
    series=(
        Series("target_rate", "Target rate", "rate", headline=True),
        lines.SERVED_RATE,
        lines.TARGET_MISSED,
        Series("book_yield", "Book yield", "rate", headline=True),
        lines.LAPSE_RATE,
        lines.RESERVES,
        Series("ppb", "PPB", headline=True),
        Series("capitalisation_reserve", "Capitalisation reserve"),
        Series("pre", "PRE"),
        lines.ASSETS,
        lines.UNREALISED_GAINS,
        Series("paid_by_income", "Interest paid from the year's income"),
        Series("paid_by_gains", "Interest paid from gains realised"),
        Series("paid_by_ppb", "Interest paid from the PPB"),
        Series("paid_by_margin", "Interest paid from the margin"),
        Series("ppb_transfer", "Transfer to the PPB"),
        Series("legal_top_up", "Added to the PPB for the legal minimum"),
        Series("guarantee_cost", "Guarantees that the insurer pays"),
        Series("pdd", "PDD"),
        Series("unit_reserves", "Units"),
        Series("unit_charges", "Charges on units"),
    ),
    corrections={
        "realise_gains": "`realise_gains` was kept between 0 and the unrealised equity gains",
        "ppb_draw": "`ppb_draw` was kept between 0 and the PPB",
        "margin_given_up": "`margin_given_up` was kept between 0 and the margin",
        "ppb_transfer": "`ppb_transfer` was cut: guarantees and the PPB released must be paid",
        "legal_minimum": "the PPB was topped up to the legal minimum of profit sharing",
        **lines.LAPSE_CORRECTION,
        **orders.CORRECTIONS,
        "contractual_share": "`contractual_share` was kept between 0% and 100%",
        "realise_property_gains": "`realise_property_gains` was kept between 0 and those there are",
        "realise_bond_gains": "`realise_bond_gains` was kept between 0 and `bond_gains`",
        "ppb_for_guarantees": "`ppb_for_guarantees` was kept to what the PPB has, and may pay",
        "leaver_rate": "a model point's `leaver_rate` was raised to its guarantee",
        "switch_rate": "`switch_rate` was kept within 100%, or at 0 where `unit_reserve` is blank",
    },
    memos=("opening_ppb_paid", "final_capitalisation_reserve"),
)
