"""From syntax trees to one checked program."""
