"""Compares alternatives for a terminal. A study is a batch whose plans are played through delay scenarios."""
