"""The one way in: any table to floats and labels, and labelled arguments."""
