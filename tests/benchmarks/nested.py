"""The proxies' 99.5% loss on the French example against full nesting, and what each costs."""

import time

import engine
from tests.benchmarks.measure import show

OUTER = 10_000


def nested():
    """It takes five minutes of CPU time.

    A proxy's first outer scenarios are those of full nesting. On them, the gap between the two
    quantiles of own funds is free of the error of sampling first years, which is most of the error.
    """
    fund = engine.load_fund("example:france")
    engine.nested(fund, outer=2_000, fitting=200, validation=4, inner=4)  # Compiles.
    full, full_cost = _timed(fund, method="full", outer=OUTER)
    _show_run("full nesting", full, full_cost)
    show("full nesting: bias of inner noise, % of the loss", _share(full, "inner_bias"))
    discount = fund.scenarios.curve.discount(1)
    for method in ("lsmc", "replicating"):
        proxy, cost = _timed(fund, method=method)
        _show_run(method, proxy, cost)
        gap = 100 * (proxy.loss / full.loss - 1)
        show(f"{method}: loss against full nesting, %", gap, least=-5, most=5)
        quantile = proxy.outcomes["own_funds"].iloc[:OUTER].quantile(0.005)
        gap = 100 * discount * (full.figures["own_funds_quantile"][0] - quantile) / full.loss
        show(f"{method}: on the same outer scenarios and own funds today, %", gap, least=-5, most=5)
        show(f"{method}: CPU time, % of full nesting's", 100 * cost / full_cost, most=10)


def _timed(fund, **options):
    start = time.process_time()
    return engine.nested(fund, **options), time.process_time() - start


def _share(result, figure):
    return 100 * result.figures[figure][0] / result.loss


def _show_run(title, result, cost):
    show(f"{title}: 99.5% loss, millions", result.loss / 1e6)
    show(f"{title}: its standard error, millions", result.loss_se / 1e6)
    show(f"{title}: CPU seconds", cost)
