"""The recorder and its bag."""
