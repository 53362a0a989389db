"""Cases and their readers, islands, load flow, dispatch and redispatch. Knows no Mesa."""
