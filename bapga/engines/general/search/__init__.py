"""The memetic algorithm's operators on continuous berths."""
