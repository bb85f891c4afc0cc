"""From projected cash flows to values."""
