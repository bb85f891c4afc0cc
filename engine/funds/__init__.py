"""One folder per fund model, and the parts that they share."""
