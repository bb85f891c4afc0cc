"""Bonds, equities, property and cash, at book and at market value."""
