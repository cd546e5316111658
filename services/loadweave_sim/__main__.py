import sys

from loadweave_sim.cli import main

sys.exit(main())
