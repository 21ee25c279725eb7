"""Read tables of check-ins, tasks and workers as people publish and save them."""
