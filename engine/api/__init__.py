"""The engine from Python: what each command does, with pandas frames for tables."""
