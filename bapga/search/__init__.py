"""The instance as arrays, and the compiled algorithms that work on them. Times here are whole steps from 0."""
