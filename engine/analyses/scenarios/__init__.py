"""Testing and writing economic scenarios, with or without a fund."""
