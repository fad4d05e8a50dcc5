"""How a kernel is compiled, linked and cached. Nobody needs to read this folder to do statistics."""
