import sys

from swarm_density_control.cli.main import main

sys.exit(main())
