import sys

from unshuffle.cli import main

sys.exit(main())
