"""The public functions, by topic. A command calls one of them, and prints its result."""
