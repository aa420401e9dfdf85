"""Radiomagnetotellurics, with radio stations or a controlled source."""
