"""The commands and what they show. No mathematics lives here."""
