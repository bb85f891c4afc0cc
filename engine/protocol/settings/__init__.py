"""The keys that every fund file has, whatever its model."""
