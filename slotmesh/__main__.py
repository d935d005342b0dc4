"""`python -m slotmesh` is the `slotmesh` command."""

from .controller.cli.app import main

main()
