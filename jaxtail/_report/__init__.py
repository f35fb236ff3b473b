"""Answers for people: the rows that the commands print, and the HTML page."""
