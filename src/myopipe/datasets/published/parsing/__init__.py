"""Reading the kinds of file that several published datasets share."""
