"""The public functions: they validate, choose a method and run it."""
