"""Shocks to a fund's markets and assumptions, and the studies made of them."""
