"""One engine for each kind of quay: its tables, bound, construction, local search and merge."""
