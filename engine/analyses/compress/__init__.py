"""Compresses a policy table into a few model points, and measures what that changes."""
