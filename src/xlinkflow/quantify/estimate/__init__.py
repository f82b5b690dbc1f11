"""From the areas of ions to amounts, ratios and tests. Everything here is in log2, with NaN for unseen."""
