"""The `[expenses]` table of a fund file."""

from attrs import frozen

from engine.files.settings import Rate, setting


@frozen
class Expenses:
    """The yearly cost of running the policies."""

    per_policy: float = setting(0.0, low=0)
    """A year, in today's money."""
    on_reserves: Rate = setting(0.0, low=0, high=0.025)
