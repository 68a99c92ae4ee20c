"""The output that people read: progress, summaries and the HTML report."""
