"""Savings contracts whose reserves are credited with a yearly rate, as in France and Italy."""
