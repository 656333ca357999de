"""The command line: arguments and model files in, text out."""
