"""Reviewing rules: what changed, what holds, what counted, and why a figure has its value."""
