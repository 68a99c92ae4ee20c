"""The engine for discrete berths, which hold one vessel at a time."""
