"""Which product of a file's values h and a beam f the device hears."""

from typing import TYPE_CHECKING

from beambook.record.convention import HERMITIAN, PLAIN, conjugated

if TYPE_CHECKING:
    from xarray import Dataset

SUMS = {PLAIN: "sum(h * f)", HERMITIAN: "sum(conj(h) * f)"}


def as_heard(record: "Dataset") -> "Dataset":
    """`record` with channels that the device hears as h^H f, which is what designs take."""
    if record.attrs["received"] == HERMITIAN or record.attrs["conjugate"]:
        return record
    return conjugated(record)


def product(record: "Dataset") -> str:
    """What to compute from the file's own values."""
    form = record.attrs.get("received", HERMITIAN)
    return f"y = {form} = {SUMS[form]}"


def statement(record: "Dataset") -> str:
    reason = record.attrs["received_because"]
    advice = f"; if the device hears {PLAIN}, as in measurements and Sionna, pass --conjugate"
    return f"{product(record)}, with h as in the file ({reason}{advice * (reason == 'assumed')})"
