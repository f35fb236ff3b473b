"""Every warning about data or theory. A check reads a fitted path and a target."""
