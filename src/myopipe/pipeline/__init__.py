"""The work of each stage: read what earlier stages wrote, call the library, write outputs."""
