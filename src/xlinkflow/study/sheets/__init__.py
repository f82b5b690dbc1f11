"""Sample sheets, in xlinkflow's own plain form or as SDRF."""
