"""The operators and built-in functions: `table.py` has them, and `kinds.py` says how to add one."""
