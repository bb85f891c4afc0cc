"""Spreadsheets: a reader for each format, and the grid of cells that they all give."""
