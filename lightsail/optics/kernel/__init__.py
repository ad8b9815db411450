"""The compiled core of the planar and the conical solver. It knows matrices, and no optics."""
