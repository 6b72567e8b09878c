"""What compiled code is built from: compiling and caching, vectors of eight doubles, arrays by address."""
