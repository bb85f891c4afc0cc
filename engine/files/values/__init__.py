"""From a column's cells to checked values.

The rule for anything that can be read two ways: a setting decides; failing that, the other cells
of the column; failing that, the other columns that are read; failing that, it is an error that
names the setting.
"""
