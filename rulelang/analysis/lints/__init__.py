"""Lints: warnings for rules that are legal, but close to a common mistake."""
