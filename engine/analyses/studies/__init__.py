"""Many valuations of one fund on the same scenarios, and what their differences show."""
