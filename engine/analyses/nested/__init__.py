"""The one-year view: a real-world year, then a market-consistent value of each outcome."""
