"""The compiled loop that draws runs. It knows no model, only the addresses of its kernels."""
