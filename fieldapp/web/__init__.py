"""The crew page: a web page on which the chief follows a survey from a phone.

`server.py` runs it and `routes.py` answers its requests. `publisher.py` reads the survey, and
`views.py` turns what it finds into the JSON that the scripts in `static/` draw.
"""
