"""Designs from theorems. Each function checks the size first, and the design before it returns.

docs/constructions.md has the proofs.
"""
