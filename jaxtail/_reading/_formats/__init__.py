"""Each kind of file as a ``Source``: a layout, and then blocks of cells."""
