"""The terminal UI, built on Textual. `app.py` starts it, and `screens/station.py` is its centre."""
