"""From a source to a table, by the format that its content shows."""
