"""A series of categories: draws of its `shares`, and the tables of its `posterior`."""
