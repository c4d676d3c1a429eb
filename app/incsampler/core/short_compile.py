"""How long a session that can do without its diagram still waits for it."""

SECONDS_FOR_SAMPLES = 5.0
"""With `approximate`. A model that compiles in this time gets exact samples from its first round."""
SECONDS_FOR_TESTS = 1.0
"""For a suite or a campaign. Its tests are the same either way, but most come sooner with a diagram."""
