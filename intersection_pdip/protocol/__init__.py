"""What all agents share: the messages, the agent's base, periods and plausibility checks."""
