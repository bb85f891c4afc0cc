"""Warnings about a table that was read without error, but perhaps not as its author meant."""
