"""Files into stored rows and their sums. Each file is read, checked and summed alone, here or on a cluster."""
