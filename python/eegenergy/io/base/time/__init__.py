"""From time stamps and annotations to a rate, runs and gaps."""
