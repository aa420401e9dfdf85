"""What goes to the office: the day's package, with its tables, maps, figures and reports.

`export.py` lists the package's files and `staging.py` writes them. The other modules each make some
of those files.
"""
