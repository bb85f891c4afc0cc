"""The valuation of a fund, on which every other analysis is built."""
