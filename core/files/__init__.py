"""The bytes of files, kept by their SHA-256 in a folder, in memory or in S3."""
