"""Private: triangle meshes, and how to walk and diffuse on them."""
