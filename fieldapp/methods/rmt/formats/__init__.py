"""RMT records, sounding tables and EDI files."""
