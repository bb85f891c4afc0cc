"""Two ways to run a program: a reference interpreter and a numba compiler."""
