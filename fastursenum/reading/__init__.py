"""Reading designs, in three steps of which none knows the next. `reader` is the way in.

1. bytes → text       `text`
2. text → grids       `lines`, which hands over to `nested`; `workbooks`
3. grids → matrices   `reader` joins pieces, `labels` has the rule, and `long` its long tables

`grid` has what they share. A file that goes on as it began takes the fast path in `text`.
"""
