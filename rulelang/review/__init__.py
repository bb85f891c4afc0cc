"""What a validator asks of rules: what changed, why this value, what is never used."""
