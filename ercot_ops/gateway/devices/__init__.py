"""One reader for each protocol. None of them can write, control or set a clock."""
