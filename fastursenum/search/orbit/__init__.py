"""The orbit engine: visits classes instead of designs, and counts exactly by weights."""
