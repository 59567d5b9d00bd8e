"""Live signal in, and decisions out.

One file a source of signal. Hardware has a function `connect`, which gives a `Device`: rows in its own columns. A
`Source` is a device, a file or standard input in the channels of a model.
"""
