"""What `ChildProcess` starts. Its arguments are the descriptor of a socket to the parent, and a niceness."""

import os
import sys
from multiprocessing.connection import Connection

from .child import serve

if __name__ == "__main__":
    os.nice(int(sys.argv[2]))
    serve(Connection(int(sys.argv[1])))
