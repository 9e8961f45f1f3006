"""Work over many files, with receipts and shards."""
