"""The saved model: prediction, streaming, calibration and export."""
