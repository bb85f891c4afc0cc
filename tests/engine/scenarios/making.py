"""Curves and scenarios for tests, opened as a fund file would open them."""

import pytest

from engine.files.settings import Section, structure
from engine.scenarios.opening import open_scenarios
from engine.scenarios.opening_curve import open_curve
from engine.scenarios.settings import CurveSettings, ScenarioSettings
from rulelang.diagnostics import InputError, Log

CURVE = {
    "terms": [1, 5, 10, 20],
    "rates": [-0.004, 0.006, 0.015, 0.022],
    "method": "smith_wilson",
    "ufr": 0.033,
    "alpha": 0.12,
}
MODEL = {
    "mean_reversion": 0.05,
    "rate_volatility": 0.008,
    "equity_volatility": 0.2,
    "property_volatility": 0.1,
    "inflation": 0.02,
    "inflation_volatility": 0.005,
}


def curve(log=None, **keys):
    log = Log() if log is None else log
    return open_curve(structure(CurveSettings, Section(keys, keys=("curve",)), log), log)


def opened(curve_keys, keys, log=None):
    log = Log() if log is None else log
    today = curve_keys and structure(CurveSettings, Section(curve_keys, keys=("curve",)), log)
    settings = structure(ScenarioSettings, Section(keys, keys=("scenarios",)), log)
    return open_scenarios(today, settings, log)


def generated(log=None, **keys):
    return opened(CURVE, MODEL | keys, log)


def imported(file, log=None, **keys):
    return opened(None, {"file": file, **keys}, log)


def refused(function, *arguments, **keys):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keys)
    return str(caught.value)


def said(log):
    return "\n".join(map(str, log))
