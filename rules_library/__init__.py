"""Rule sets by country, each country with an example fund."""
