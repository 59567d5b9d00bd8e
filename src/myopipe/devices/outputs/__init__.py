"""Where decisions go, besides CSV: JSON lines and serial ports, all of them or only the changes."""
