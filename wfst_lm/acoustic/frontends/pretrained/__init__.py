"""Pretrained networks: loading them, running them here or on a cluster, and their cache."""
