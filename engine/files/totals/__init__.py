"""Rows of totals and subtotals, which would pass for more policies or holdings.

Neither a label nor a sum is proof by itself: TotalEnergies is a share, and 300 may follow 100 and
200. So there is a search by label and a search by sum, and each weighs what else the row shows.
What falls short of proof, but is more than chance, is only suspected.
"""
