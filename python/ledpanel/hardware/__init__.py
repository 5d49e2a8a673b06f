"""Opens and claims the Pi's devices. Nothing here loads a GPIO library until it is needed."""
