"""How far the regions and their areas can be trusted."""
