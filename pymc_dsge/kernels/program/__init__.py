"""The interpreter of tensor programs, forwards and backwards. Importing a module here compiles it or loads it."""
