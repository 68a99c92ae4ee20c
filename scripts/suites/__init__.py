"""The benchmark's suites. Each takes the instance files and the command's options, and prints Markdown."""
