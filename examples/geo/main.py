"""Calls a script from Python. In this folder:

    numb build geo.numb --emit shared -o libgeo.so
    python3 main.py
"""

from ctypes import CDLL, POINTER, byref, c_char_p, c_double

geo = CDLL("./libgeo.so")
geo.geo_area.argtypes = [c_double, c_double, POINTER(c_double)]
geo.geo_greet.argtypes = [c_char_p, POINTER(c_char_p)]
geo.geo_error.restype = c_char_p


def check(status: int) -> None:
    if status != 0:
        raise RuntimeError(geo.geo_error().decode())


def area(width: float, height: float) -> float:
    result = c_double()
    check(geo.geo_area(width, height, byref(result)))
    return result.value


def greet(name: str) -> str:
    result = c_char_p()
    check(geo.geo_greet(name.encode(), byref(result)))
    return (result.value or b"").decode()


print(f"{greet('Zoë')}, the area is {area(3, 4.5)}")
try:
    area(-1, 1)
except RuntimeError as error:
    print(str(error).splitlines()[0])
