"""What the office gets: exported files and figures."""
