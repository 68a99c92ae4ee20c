"""The operators of the memetic algorithm on discrete berths. Each reoptimises part of a plan with the beam."""
