# See ../__init__.pxd.
