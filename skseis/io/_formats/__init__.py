"""Each file format, and the traces and headers that they hold."""
