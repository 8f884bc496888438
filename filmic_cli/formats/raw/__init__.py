"""Camera raw files. `reader.read` gives a description of the sensor, which `develop` turns into a picture."""
