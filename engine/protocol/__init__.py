"""What a fund model provides, and all that the rest of the engine may know of one."""
