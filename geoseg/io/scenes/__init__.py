"""Several files as one scene, with band maths and quality masks."""
