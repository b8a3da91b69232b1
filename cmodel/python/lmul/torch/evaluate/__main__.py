# SPDX-License-Identifier: Apache-2.0
"""The lmul-evaluate command."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import lmul

from .._arithmetic import BASELINES, CONFIGS, Arithmetic
from .._calibration import EXTRA_LANES
from .._huggingface import measure_key_centres, set_attention
from ._comparison import Row, Scope, Scores, compare, make_exact
from ._remedies import with_guessed_splits, with_key_splits, with_splits, with_stored_splits
from ._stored import read_results, write_results
from ._tables import choice_table, text_table
from ._tasks import Batch, LanguageModel, choice_batches, text_batches

_CONFIGS = [name for name in CONFIGS if not name.startswith("exact-")]
_MEASURED = {"measured", "keys"}
_EXAMPLES = """examples:
  lmul-evaluate openai-community/gpt2 --text book.txt --samples 8
  lmul-evaluate ./my-model --choices questions.jsonl --config dense-bf16,log_bits=3
  lmul-evaluate ./my-model --text book.txt --linear --journal run.sqlite --json run.json
  lmul-evaluate ./my-model --text book.txt --head --config dense-log8 --baselines --split measured
  lmul-evaluate --show run.json"""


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
    add("model", nargs="?", help="a name on the Hugging Face hub, or a folder")
    data = parser.add_mutually_exclusive_group(required=True)
    data.add_argument("--text", type=Path, metavar="FILE", help="UTF-8 text, for perplexity")
    data.add_argument(
        "--choices", type=Path, metavar="FILE", help="JSON lines of question, choices and answer"
    )
    data.add_argument("--show", type=Path, metavar="FILE", help="print a --json file's table")
    add("--config", action="append", help="a configuration; repeatable (default: the hardware's)")
    add(
        "--baselines",
        nargs="*",
        choices=BASELINES,
        default=BASELINES,
        metavar="NAME",
        help=f"of {', '.join(BASELINES)} (default: all)",
    )
    add("--samples", type=_positive, metavar="N", help="windows or questions (default: all)")
    add("--tokens", type=_positive, default=512, metavar="N", help="in a window (default: 512)")
    add("--seed", type=int, default=0, help="chooses the samples (default: 0)")
    add("--linear", action="store_true", help="also every linear layer but the output head")
    add("--head", action="store_true", help="also every linear layer, and the output head")
    add("--whole-model", action="store_true", help="also the head and element-wise products")
    add(
        "--split",
        action="append",
        default=[],
        metavar="HOW",
        help="add rows that split outlier channels: measured, guessed, keys (measured, and "
        "attention's too), or a file from lmul.save_splits; repeatable",
    )
    add("--extra-lanes", type=_positive, metavar="N", help=f"of a split (default: {EXTRA_LANES})")
    add("--calibration", type=Path, metavar="FILE", help="text on which splits are measured")
    add("--centre-keys", action="store_true", help="add rows that subtract each head's mean key")
    add("--device", default="cpu", help="where the rest of the model runs (default: cpu)")
    add("--json", type=Path, metavar="FILE", help="also write every sample's scores")
    add("--journal", type=Path, metavar="FILE", help="keep each pass here, and resume from it")
    return parser


def _centred(language: LanguageModel, calibration: Batch, rows: list[Row]) -> list[Row]:
    model = language.model
    make_exact(model)
    set_attention(model)
    inputs = {name: x[-1:].to(model.device) for name, x in calibration.inputs.items()}
    centres = measure_key_centres(model, **inputs)
    return [replace(row, key_centres=centres) for row in rows]


def _split(
    model: Any, row: Row, how: str, inputs: dict[str, Any], arguments: argparse.Namespace
) -> Row:
    extra = arguments.extra_lanes or EXTRA_LANES
    if how == "guessed":
        return with_guessed_splits(model, row, extra)
    if how not in _MEASURED:
        return with_stored_splits(row, Path(how))
    if row.scope != "attention":
        row = with_splits(model, row, inputs, extra)
    return with_key_splits(model, row, inputs, extra) if how == "keys" else row


def _check_splits(arguments: argparse.Namespace, scope: Scope) -> None:
    ways = set(arguments.split)
    files = ways - {"guessed", *_MEASURED}
    for file in *files, arguments.calibration:
        if file and not Path(file).is_file():
            advice = "; --split also takes measured, guessed and keys" if file in files else ""
            raise lmul.Error(f"{file}: no such file{advice}")
    if scope == "attention" and ways & {"measured", "guessed"}:
        raise lmul.Error("--split measured and guessed need --linear, --head or --whole-model")
    if arguments.extra_lanes and ways == files:
        raise lmul.Error("--extra-lanes needs --split measured, guessed or keys")
    if arguments.calibration and not ways & _MEASURED:
        raise lmul.Error("--calibration needs --split measured or keys")
    if arguments.choices and ways & _MEASURED and not arguments.calibration:
        raise lmul.Error("with --choices, a split is measured on the text that --calibration names")


def _print(arguments: dict[str, Any], results: dict[str, Scores]) -> None:
    text, samples = arguments["text"], len(next(iter(results.values()))["loss"])
    source = Path(text or arguments["choices"]).name
    size = f"windows of up to {arguments['tokens']} tokens" if text else "questions"
    print(f"{arguments['model']} on {source}: {samples} {size}; paired 95% intervals\n")
    print((text_table if text else choice_table)(results))
    if shares := [scores["share"].mean() for scores in results.values() if "share" in scores]:
        print(f"\n{min(shares):.1%} of the model's MACs ran in L-Mul, or in the row's baseline.")


def _scope(arguments: argparse.Namespace) -> Scope:
    if arguments.whole_model:
        return "all"
    return "head" if arguments.head else "linear" if arguments.linear else "attention"


def _check_files(arguments: argparse.Namespace) -> None:
    path = arguments.text or arguments.choices
    if not path.is_file():
        raise lmul.Error(f"{path}: no such file")
    for output in arguments.json, arguments.journal:
        if output and not output.parent.is_dir():
            raise lmul.Error(f"{output.parent}: no such folder")
    if (
        arguments.json
        and arguments.journal
        and arguments.json.resolve() == arguments.journal.resolve()
    ):
        raise lmul.Error("--json would overwrite the journal: give them different files")


def _evaluate(arguments: argparse.Namespace) -> None:
    names = dict.fromkeys([*arguments.baselines, *(arguments.config or _CONFIGS)])
    rows = [Row(Arithmetic.of(name).name, scope=_scope(arguments)) for name in names]
    _check_files(arguments)
    _check_splits(arguments, _scope(arguments))

    path = arguments.text or arguments.choices
    language = LanguageModel.load(arguments.model, arguments.device)
    if arguments.text:
        every = text_batches(language, path, arguments.tokens, None, arguments.seed)
        batches = every[: arguments.samples]
    else:
        every = batches = choice_batches(language, path, arguments.samples, arguments.seed)
    inputs = {}
    if _MEASURED & set(arguments.split):
        if arguments.calibration:
            window = text_batches(language, arguments.calibration, arguments.tokens, 1, 0)[0]
        else:
            window, batches = every[-1], every[:-1][: arguments.samples]
        if not batches:
            raise lmul.Error(f"{path} has only one window: name other text with --calibration")
        inputs = {name: x.to(language.model.device) for name, x in window.inputs.items()}
    ways = dict.fromkeys(arguments.split)
    split = [_split(language.model, row, how, inputs, arguments) for row in rows for how in ways]
    if arguments.centre_keys:
        rows += _centred(language, every[-1], rows)
    rows += split
    results = compare(
        language.model,
        batches,
        rows,
        batch_is_sample=bool(arguments.text),
        journal=arguments.journal,
    )
    _print(vars(arguments), results)
    if arguments.json:
        write_results(arguments.json, vars(arguments), results)


def main(words: list[str] | None = None) -> None:
    parser = _parser()
    arguments = parser.parse_args(words)
    if bool(arguments.model) == bool(arguments.show):
        parser.error("give a model with --text or --choices, and none with --show")
    try:
        if arguments.show:
            _print(*read_results(arguments.show))
        else:
            _evaluate(arguments)
    except (ValueError, OSError) as error:
        sys.exit(f"lmul-evaluate: {error}")
    except KeyboardInterrupt:
        advice = (
            "the same command resumes" if arguments.journal else "--journal would keep its work"
        )
        sys.exit(f"lmul-evaluate: interrupted; {advice}")


if __name__ == "__main__":
    main()
