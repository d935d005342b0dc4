"""The `slotmesh` command."""
