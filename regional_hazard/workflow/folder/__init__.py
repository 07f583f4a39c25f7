"""The result folder: who may write to it, what it holds so far, and what a later run may take over."""
