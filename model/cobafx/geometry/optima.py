"""The paper's best factors (a, b) of N, in closed form."""

import math


def fewest_elements(method: str, n: int) -> list[tuple[int, int]]:
    """Every optimum of Theorem 1 (SCOBA) or Theorem 2 (SCOBAR, where b > 1)."""
    scale = 2 if method == "scobar" else 1  # SCOBAR minimizes 2a + b, where 2a * b = 2N
    low = max(d for d in range(1, math.isqrt(scale * n) + 1) if scale * n % d == 0)
    high = scale * n // low
    return sorted({(x // scale, y) for x, y in ((low, high), (high, low)) if x % scale == 0})


def smallest_aperture(n: int) -> tuple[int, int] | None:
    """Theorem 3: SCOBA spans 2a(b - 1) pitches, least with the smallest b. None for a prime N."""
    b = next((d for d in range(2, math.isqrt(n) + 1) if n % d == 0), None)
    return None if b is None else (n // b, b)


def is_prime(n: int) -> bool:
    return n > 1 and smallest_aperture(n) is None
