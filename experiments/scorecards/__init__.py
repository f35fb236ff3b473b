"""How often the intervals cover, and the tests reject."""
