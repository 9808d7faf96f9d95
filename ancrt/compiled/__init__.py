"""What compiled code is built from: the compiler's settings, memory access and vectors."""
