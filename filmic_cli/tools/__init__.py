"""What the commands other than `convert` do, built on the pipeline."""
