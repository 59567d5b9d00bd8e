"""What a live device really delivers: its rate, its lost samples and its silences."""
