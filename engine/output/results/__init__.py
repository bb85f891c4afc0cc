"""Stored results: tables, a workbook, and a manifest from which a run can be repeated."""
