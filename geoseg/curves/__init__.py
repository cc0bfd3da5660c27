"""Private: the curve network, its flow and its topology changes."""
