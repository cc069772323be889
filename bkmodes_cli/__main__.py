"""python -m bkmodes_cli"""

from .cli.main import main

main()
