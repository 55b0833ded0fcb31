"""The search engines. They know nothing of processes or files."""
