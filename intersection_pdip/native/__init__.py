"""Compiles Python kernels to machine code once, and calls them without the compiler."""
