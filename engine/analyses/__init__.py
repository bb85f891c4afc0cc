"""What can be asked of a fund. Each folder has a computation, its API function and its report."""
