"""The memetic algorithm's operators on discrete berths. Most reoptimise part of a plan by beam search."""
