"""The picture that `show` draws of a mission before it runs."""
