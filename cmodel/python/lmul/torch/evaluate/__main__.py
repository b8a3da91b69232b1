# SPDX-License-Identifier: Apache-2.0
"""The lmul-evaluate command."""

import argparse
import json
import sys
from pathlib import Path

import lmul

from .._arithmetic import BASELINES, Arithmetic
from .._huggingface import measure_key_centres, set_attention
from ._comparison import Row, Scores, compare
from ._tables import choice_table, text_table
from ._tasks import Batch, LanguageModel, choice_batches, text_batches

_FORMAT_VERSION = 1
_CONFIGS = [name for name in lmul.config_names() if not name.startswith("exact-")]
_EXAMPLES = """examples:
  lmul-evaluate openai-community/gpt2 --text book.txt --samples 8
  lmul-evaluate ./my-model --choices questions.jsonl --config dense-bf16,log_bits=3"""


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lmul-evaluate",
        description="What L-Mul does to a Hugging Face language model, beside fp32, bf16 and fp8.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("model", help="a name on the Hugging Face hub, or a folder")
    data = parser.add_mutually_exclusive_group(required=True)
    data.add_argument("--text", type=Path, metavar="FILE", help="UTF-8 text, for perplexity")
    data.add_argument(
        "--choices", type=Path, metavar="FILE", help="JSON lines of question, choices and answer"
    )
    add("--config", action="append", help="a configuration; repeatable (default: all four)")
    add("--baselines", nargs="*", choices=BASELINES, default=BASELINES, help="(default: all)")
    add("--samples", type=_positive, metavar="N", help="windows or questions (default: all)")
    add("--tokens", type=_positive, default=512, metavar="N", help="in a window (default: 512)")
    add("--seed", type=int, default=0, help="chooses the samples (default: 0)")
    add("--whole-model", action="store_true", help="also linear layers and element-wise products")
    add("--centre-keys", action="store_true", help="add rows that subtract each head's mean key")
    add("--device", default="cpu", help="where the rest of the model runs (default: cpu)")
    add("--json", type=Path, metavar="FILE", help="also write every sample's scores")
    return parser


def _centred(language: LanguageModel, calibration: Batch, rows: list[Row]) -> list[Row]:
    model = language.model
    set_attention(model)
    inputs = {name: x[-1:].to(model.device) for name, x in calibration.inputs.items()}
    centres = measure_key_centres(model, **inputs)
    return [Row(row.config, centres) for row in rows]


def _write_json(arguments: argparse.Namespace, results: dict[str, Scores]) -> None:
    scores = {
        row: {m: v.tolist() for m, v in measures.items()} for row, measures in results.items()
    }
    report = {"format_version": _FORMAT_VERSION, "arguments": vars(arguments), "scores": scores}
    partial = arguments.json.with_name(f".{arguments.json.name}.partial")
    try:
        partial.write_text(json.dumps(report, default=str) + "\n")
        partial.replace(arguments.json)
    finally:
        partial.unlink(missing_ok=True)


def _evaluate(arguments: argparse.Namespace) -> None:
    names = dict.fromkeys([*arguments.baselines, *(arguments.config or _CONFIGS)])
    rows = [Row(Arithmetic.of(name).name) for name in names]
    path = arguments.text or arguments.choices
    if not path.is_file():
        raise lmul.Error(f"{path}: no such file")
    if arguments.json and not arguments.json.parent.is_dir():
        raise lmul.Error(f"{arguments.json.parent}: no such folder")

    language = LanguageModel.load(arguments.model, arguments.device)
    if arguments.text:
        every = text_batches(language, path, arguments.tokens, None, arguments.seed)
        batches = every[: arguments.samples]
    else:
        every = batches = choice_batches(language, path, arguments.samples, arguments.seed)
    if arguments.centre_keys:
        rows += _centred(language, every[-1], rows)
    results = compare(
        language.model,
        batches,
        rows,
        batch_is_sample=bool(arguments.text),
        whole_model=arguments.whole_model,
    )

    samples = len(results[rows[0].label]["loss"])
    size = f"windows of up to {arguments.tokens} tokens" if arguments.text else "questions"
    print(f"{arguments.model} on {path.name}: {samples} {size}; paired 95% intervals\n")
    print((text_table if arguments.text else choice_table)(results))
    if arguments.json:
        _write_json(arguments, results)


def main(words: list[str] | None = None) -> None:
    arguments = _parser().parse_args(words)
    try:
        _evaluate(arguments)
    except (ValueError, OSError) as error:
        sys.exit(f"lmul-evaluate: {error}")


if __name__ == "__main__":
    main()
