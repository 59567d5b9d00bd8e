"""What is wrong with the data, found before any model sees it."""
