"""The layer under the agents that fits their messages into one radio channel."""
