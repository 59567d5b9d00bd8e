"""A serial port, the process that drains it, and the lines that a board prints on it."""
