"""
The minimum-distance machinery behind Gospodinov and Ng's (2015) estimators.

A *row* holds the AR coefficients, B_0 to B_q and the shock's shapes, for the
standardised series. A *point* is a row in the box-shaped coordinates of one regime.
"""
