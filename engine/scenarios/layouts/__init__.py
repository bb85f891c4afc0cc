"""Scenario files: one module for each layout, which reads it and writes it."""
