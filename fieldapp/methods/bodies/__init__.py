"""What the methods share that explain a profile by buried bodies."""
