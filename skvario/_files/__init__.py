"""Reading a file, in four stages. `datasets` exports `load_table`.

Bytes: `_bytes` unpacks and decodes. Cells: `_text` splits lines, `_typed` reads
workbooks and Parquet. Layout: `_layout` and `_header` guess from a sample, and `_body`
checks all lines. Types: `_dates` finds the columns that `_index` reads; `_columns`,
`_numbers` and `_long` make the values. These import pandas and pyarrow, so `load_table`
imports them when it is called.
"""

from skvario._files._load_table import load_table
