"""First choice on zones, for moment sets when each type has one positive slope for all products.

Option 0 is the best alternative, at price 0. A zone is a difference-bound matrix (Dill, 1989): the prices with
p[j] − p[k] ≤ zone[j, k], each limit as tight as the others imply. Choices depend on such differences alone, so zones
split exactly on a tie. A type pays its choice's welfare (worth less cost) less its own surplus, and its surplus is
convex in the prices.
"""
