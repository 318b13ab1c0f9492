import os

# As the command line does, but before any test imports NumPy: its threads only contend here.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
