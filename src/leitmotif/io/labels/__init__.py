"""Label and measure files, in the formats of many editors."""
