"""Writing files: designs, tables of figures, the LP export and pictures."""
