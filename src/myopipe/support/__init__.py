"""Small tools that know nothing of EMG: files, names, progress and parallel work."""
