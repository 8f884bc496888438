"""One module per key of `FORMATS`, each with `write(output, stream, threads)`, imported when needed."""
