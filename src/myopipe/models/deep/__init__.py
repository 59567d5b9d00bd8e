"""Everything that needs TensorFlow. Take `tf` and `keras` from here, where they are set up."""

import os

os.environ["KERAS_BACKEND"] = "tensorflow"
# TensorFlow leaves oneDNN off without AVX-512, though its convolutions are faster there too.
os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "1")

import keras
import tensorflow as tf

__all__ = ["keras", "tf"]
