"""The engine for terminals with a continuous berth, where vessels are moored by the metre."""
