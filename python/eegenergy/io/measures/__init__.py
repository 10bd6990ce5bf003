"""Series that are computed from a recording. Each command calls one of these."""
