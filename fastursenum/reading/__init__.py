"""Reading designs, in three steps of which none knows the next. `reader` is the way in.

1. bytes → text       `text`
2. text → grids       `lines`, which hands over to `nested` and `latex`; `workbooks`; `frames`
3. grids → matrices   `tables` joins pieces, `labels` has the rule, then `long` and `symbols`

`grid` has what they share. `bulk` is the fast path, for a file that goes on as it began.
"""
