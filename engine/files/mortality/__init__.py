"""Mortality tables: their settings, their layouts, select rates and improvement scales."""
