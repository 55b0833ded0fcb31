"""The lex engine: every reduced design, in sorted order."""
