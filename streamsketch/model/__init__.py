"""What the user hands over and gets back: the model, its parameters and names, and the answers."""
