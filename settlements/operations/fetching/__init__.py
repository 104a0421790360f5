"""The daily fetch: it saves what is new on ERCOT's lists, loads it, and settles the days that changed."""
