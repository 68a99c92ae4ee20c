"""The memetic algorithm's operators of the general engine."""
