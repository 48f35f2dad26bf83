"""The sticky HDP-HMM and the doubly hierarchical HMM of Harati and Picone."""
