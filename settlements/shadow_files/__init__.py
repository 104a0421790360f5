"""Shadow settlement straight from ERCOT's public files. Nothing here uses the database."""
