"""Every figure that the commands show: a ``Request`` put to a ``Book`` of claims gives prices."""
