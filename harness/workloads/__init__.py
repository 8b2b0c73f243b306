"""What can be run: a test command, any other command, or a command or function over inputs."""
