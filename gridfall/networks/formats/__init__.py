"""Readers that turn each file format into a draft of a case, and the case folder's writer."""
