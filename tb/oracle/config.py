# SPDX-License-Identifier: Apache-2.0
"""The section "Configurations" of docs/arithmetic.md."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .formats import FP32, Format
from .values import power

NAMES = {
    "dense-bf16": "input=bf16,product=corrected,sum=fused",
    "dense-e4m3": "input=e4m3,product=corrected,sum=fused",
    "paper-bf16": "input=bf16,product=paper,sum=sequential",
    "paper-e4m3": "input=e4m3,product=paper,sum=sequential",
    **{
        f"exact-{name}": f"input={name},product=exact,sum=sequential"
        for name in ("fp32", "bf16", "fp16", "e4m3", "e5m2")
    },
    **{f"exact-fused-{name}": f"input={name},product=exact,sum=fused" for name in ("bf16", "e4m3")},
}
PACKED_NAMES = {
    name: f"packing={packing},input={code},product={product},sum=fused,dot=32,"
    f"lane_bits={lane_bits},scale_rule={rule}"
    for name, packing, code, product, lane_bits, rule in (
        ("dense-log8", "log8", "e3m4", "corrected", 10, "fit"),
        ("mxfp8", "mxfp8", "e4m3", "exact", 10, "fit"),
        ("mxfp8-cut", "mxfp8", "e4m3", "cut", 10, "fit"),
        ("mxfp6", "mxfp6", "e2m3", "exact", 10, "ocp"),
        ("mxint8", "mxint8", "e0m7", "exact", 14, "ocp"),
        ("mxint8-cut", "mxint8", "e0m7", "cut", 9, "ocp"),
        ("block-int7", "int7", "e0m6", "exact", 12, "ocp"),
        ("block-int6", "int6", "e0m5", "exact", 10, "ocp"),
        ("block-e3m4", "e3m4", "e3m4", "exact", 10, "ocp"),
        ("block-e3m4-cut", "e3m4", "e3m4", "cut", 10, "ocp"),
    )
}


@dataclass(frozen=True)
class Config:
    input: Format
    product: str
    sum: str
    rounding: str = "nearest"
    offset_exp: int = -1
    keep_bits: int = 0
    saturate: int = 0
    subnormals: int = 0
    accumulator: Format = FP32
    dot: int = 16
    log_bits: int = 4
    lane_bits: int = 13
    guard_bits: int = 3
    key_block: int = 64
    packing: str = ""
    scale_rule: str = "fit"

    @staticmethod
    def named(text: str) -> "Config":
        name, *changes = text.split(",")
        fields: dict[str, Any] = {}
        for change in (*(NAMES | PACKED_NAMES)[name].split(","), *changes):
            field, value = change.split("=")
            if field in ("input", "accumulator"):
                fields[field] = Format.named(value)
            elif field in ("product", "sum", "rounding", "packing", "scale_rule"):
                fields[field] = value
            else:
                fields[field] = int({"paper": "-1", "none": "0"}.get(value, value))
        if fields["sum"] == "sequential":
            fields.setdefault("dot", 1)
        return Config(**fields)

    @property
    def kept(self) -> int:
        """The page's k."""
        return self.keep_bits or self.input.man_bits

    @property
    def offset(self) -> Fraction:
        if self.offset_exp == -1:
            return power(-(self.kept if self.kept <= 3 else 3 if self.kept == 4 else 4))
        return power(-self.offset_exp) if self.offset_exp else Fraction(0)
