"""Reading and writing designs, the LP export, and pictures."""
