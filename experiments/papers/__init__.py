"""The five papers' own studies, run again."""
