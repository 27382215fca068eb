import sys

from diff_odom.cli.main import main

sys.exit(main())
