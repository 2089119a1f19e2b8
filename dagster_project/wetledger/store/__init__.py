"""Runs on disk: their folders, their manifests, and the pointer to the latest published one."""
