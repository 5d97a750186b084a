"""Two solvers that played no part in developing the search, and the comparison on them."""
