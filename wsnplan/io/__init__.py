"""Users' files. A reader turns one format into a `Draft`; `finish` makes that a deployment.

`registry` lists the formats.
"""
