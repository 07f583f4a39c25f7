"""The compiled CPU loops: one module per kernel family and instruction set."""
