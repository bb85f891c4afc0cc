"""Market-consistent embedded value, and the analysis of its movement."""
