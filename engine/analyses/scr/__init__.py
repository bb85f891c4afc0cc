"""The Solvency II standard formula, for the market and life risks of one fund."""
