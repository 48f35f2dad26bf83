"""The sticky HDP-HMM, and Harati and Picone's doubly hierarchical one, the DHDPHMM."""
