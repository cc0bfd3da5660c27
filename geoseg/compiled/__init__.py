"""Private: the kernel decorators, their cache and the first compile: all that knows numba's insides."""
