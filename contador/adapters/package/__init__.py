"""What is installed with Contador: its own modules, and the tariffs that it ships."""
