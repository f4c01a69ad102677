"""What kernels are built with, free of physics: vectors, elementary functions, noise, compiling."""
