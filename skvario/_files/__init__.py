"""Reading a file. `datasets` exports `load_table`."""

from skvario._files._load_table import load_table
