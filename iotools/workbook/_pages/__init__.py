"""What a notebook shows, on the screen and as a page with its files."""
