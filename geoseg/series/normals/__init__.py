"""What is usual for each pixel and season, and how far a step departs from it."""
