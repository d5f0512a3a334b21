"""Which columns and rows of a table make one series."""
