"""A fitted sample and a target make a question: its regions, and its traced mathematics."""
