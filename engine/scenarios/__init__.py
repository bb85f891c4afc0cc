"""Yield curves, economic scenarios and their market-consistency tests."""
