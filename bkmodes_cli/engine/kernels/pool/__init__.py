"""The pool's native side."""
