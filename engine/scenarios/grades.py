"""The names of the credit ratings. Vocabularies need them, so this loads nothing else."""

RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
"""By credit quality step."""
UNRATED = len(RATINGS)
"""The step after those."""
