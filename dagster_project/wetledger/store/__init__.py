"""What is kept on disk: the stages' results, the runs, and their databases."""
