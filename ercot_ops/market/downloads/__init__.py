"""ERCOT's public download service: its reports, its lists, and saving its files. Nothing here uses the database."""
