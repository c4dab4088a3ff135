"""The same ensemble of Lorenz '96 paths, integrated by motes and by its peers."""
