"""Population models, one to a file: parameters in, branching processes out."""
