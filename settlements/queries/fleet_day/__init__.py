"""What is stored of one Operating Day, in the shape that shadow settlement takes."""
