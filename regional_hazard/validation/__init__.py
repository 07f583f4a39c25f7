"""How well a map tells the landslides of an inventory from stable ground."""
