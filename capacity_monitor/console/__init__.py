"""What every open page shows, worked out once for each snapshot and pushed to all of them."""
