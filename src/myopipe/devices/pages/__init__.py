"""The live view's and the recorder's pages in a browser, and what serves them."""
