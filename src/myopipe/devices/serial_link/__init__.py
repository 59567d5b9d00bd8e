"""A serial port, the thread that drains it, and the lines that a board prints on it."""
