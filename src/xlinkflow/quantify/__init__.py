"""Which links changed: from the MS1 peaks of accepted ions to comparisons between conditions."""
