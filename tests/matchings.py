"""How G acts on rows, written from the definition."""

from collections import Counter


def image(row, element):
    """Where an element of G takes a row, seen as a matching of columns and symbols."""
    n = len(row)
    pairs = sorted(sorted((element[a], element[n + p])) for a, p in enumerate(row))
    return tuple(symbol - n for _, symbol in pairs)


def is_fixed(design, generators):
    rows = [tuple(map(int, row)) for row in design]
    return all(Counter(image(row, g) for row in rows) == Counter(rows) for g in generators)
