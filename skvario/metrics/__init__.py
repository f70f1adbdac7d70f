"""The score: a censored pairwise likelihood of held-out extremes."""

__all__: list[str] = []
