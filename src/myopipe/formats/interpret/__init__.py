"""What a table's columns mean: roles, clocks, units and labels."""
