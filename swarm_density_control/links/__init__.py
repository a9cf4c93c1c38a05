"""The ways of talking to robots, as raw messages. Live topics and bags share them."""
