"""Results in the formats of repositories, viewers and other tools."""
