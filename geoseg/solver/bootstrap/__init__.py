"""How far noise moves the regions, given the model: new noise on a pilot estimate, solved again."""
