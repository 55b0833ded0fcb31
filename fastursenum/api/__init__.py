"""The public functions, by topic. A command calls one of them, and prints its result.

Here are the names that their options take. `--help` shows them, so this file must not load NumPy.
"""

ENGINES = ("auto", "column", "cover", "lex", "orbit", "reference")
"""Those that a user may ask for. The other engines follow from the options."""

# Tests keep these three equal to the tables in `formats/`, `reading/` and `theory/recipes.py`.
FORMATS = ("text", "csv", "json", "mckay", "gap", "latex", "long", "xlsx")
TABLE_FORMATS = ("text", "markdown", "csv", "latex")
METHODS = (
    *("auto", "williams", "cyclic", "dihedral", "elementary", "derangements"),
    *("hyperoval", "doubling", "projective", "coprime", "linear"),
    *("prime-power", "quadratic", "catalogue"),
)
