import sys

from ledpanel.cli.main import main

sys.exit(main())
