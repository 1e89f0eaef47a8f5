import sys

from dozer_distribution.cli.main import main

sys.exit(main())
