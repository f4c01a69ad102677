"""Experimental cell tracks: reading them, and inferring the model from them."""
