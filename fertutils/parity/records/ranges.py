"""The ages, parities and times since last birth that every parity model covers."""

import numpy as np

AGES = np.arange(15, 45)
PARITIES = (0, 1, 2, 3)  # 3 stands for 3 or more.
YEARS_SINCE_BIRTH = np.arange(1, 12)  # 11 stands for 11 or more.
YOUNGEST_MOTHER = 12


def check_parity(parity: int) -> None:
    if parity not in PARITIES:
        raise ValueError(f"parity is {parity!r}. Use 0, 1, 2, or 3 for three or more children.")
