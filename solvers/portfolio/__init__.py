"""The method `auto`, which shares the time among several searches."""
