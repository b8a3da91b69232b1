# SPDX-License-Identifier: Apache-2.0
"""`make generate`: greedy text from stock llama.cpp, with its products on the accelerator."""

import codecs
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from tqdm import tqdm

from runtime import build, models
from tb.accelerator import library, options
from tb.simulation import request
from tb.simulation.request import Variables, number
from tb.tools import BadInputError, ToolError, Word, job_count

OWN_VARIABLES = ("MODEL", "PROMPT", "TOKENS", "DEVICE", "OUT", "STATS", "LLAMA_CPP", "CLOCK_MHZ")
PROMPT = "Once upon a time"
TOKENS, TOKENS_ON_RTL = 32, 4
# Of the default design on the synthesis yardstick.
CLOCK_MHZ = 179
PROGRESS = re.compile(r"lmul: \d+ jobs, (\d+) cycles")
# Ours, and llama.cpp's with and without a time stamp.
ERROR = re.compile(r"^(?:lmul: (?!note)|[\d.]+ E |error)(.+)")
# What llama-completion prints after the text.
ENDING = re.compile(r"(?: \[end of text\]\n)?\n\n\Z")


def complete(
    command: Sequence[Word],
    environment: Mapping[str, str],
    on_text: Callable[[str], object],
    on_cycles: Callable[[int], object],
) -> str:
    """Runs llama-completion, and returns its text."""
    log: list[str] = []
    with subprocess.Popen(
        [str(word) for word in command],
        env=os.environ | environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:

        def read_log() -> None:
            for line in process.stderr or ():
                if progress := PROGRESS.match(words := line.decode(errors="replace")):
                    on_cycles(int(progress[1]))
                else:
                    log.append(words)

        reader = threading.Thread(target=read_log)
        reader.start()
        assert process.stdout
        decoder, text = codecs.getincrementaldecoder("utf-8")("replace"), ""
        try:
            while piece := os.read(process.stdout.fileno(), 4096):
                text += (new := decoder.decode(piece))
                on_text(new)
            process.wait()
        finally:
            process.kill()
            reader.join()
    if process.returncode != 0:
        causes = [found[1] for line in log if (found := ERROR.match(line))]
        cause = causes[0] if causes else f"exit status {process.returncode}"
        raise ToolError(f"llama-completion failed: {cause}", "".join(log))
    return ENDING.sub("", text)


def show(command: Sequence[Word], environment: Mapping[str, str], prompt: str) -> str:
    """A simulation gets a count of cycles, and any other device its text as it comes."""
    if environment["LMUL_DEVICE"] != "rtl":
        unshown = [prompt]

        def write(text: str) -> None:
            print(unshown.pop() if unshown else "", text, sep="", end="", flush=True)

        return complete(command, environment, write, lambda _: None)
    pause = 1 if sys.stderr.isatty() else 10
    with tqdm(desc="Simulating", unit=" cycles", unit_scale=True, mininterval=pause) as bar:
        pieces: list[str] = []

        def append(text: str) -> None:
            pieces.append(text)
            bar.set_postfix_str(" ".join("".join(pieces).split())[-30:])

        environment = {**environment, "LMUL_PROGRESS": "1"}
        text = complete(command, environment, append, lambda cycles: bar.update(cycles - bar.n))
    print(f"{prompt}{text}\n")
    return text


def summary(stats: Mapping[str, int], clock_mhz: int) -> str:
    line = f"{stats['jobs']:,} jobs, {stats['macs']:,} MACs"
    if stats["cpu_attentions"]:
        line = f"{stats['cpu_attentions']:,} attentions ran on the CPU.\n{line}"
    if "cycles" not in stats:
        return f"{line} on the C model. DEVICE=rtl counts cycles."
    line += f", {stats['cycles']:,} cycles, {stats['bytes_read']:,} bytes read"
    if not stats["decoded_tokens"]:
        return f"{line}\nThat was the prompt. Cycles per token need TOKENS=2 or more."
    each = stats["decoded_cycles"] // stats["decoded_tokens"]
    rate = f"{clock_mhz * 1e6 / each:.1f} tokens a second at {clock_mhz} MHz"
    return f"{line}\n{each:,} cycles per token: {rate}, without the host's work"


def check_files(given: Variables) -> None:
    if "MODEL" in given and not Path(given["MODEL"]).is_file():
        raise BadInputError(f"MODEL={given['MODEL']} is no file")
    for name, other in (("OUT", "STATS"), ("STATS", "OUT")):
        if name in given:
            request.check_output(given, name, ("MODEL", other))


def main(given: Variables) -> None:
    device = build.device(given, "model")
    if device == "model":
        request.refuse(given, ["CLOCK_MHZ"], "needs a device that counts cycles: DEVICE=rtl")
    tokens = number(given, "TOKENS", TOKENS_ON_RTL if device == "rtl" else TOKENS, 1_000_000)
    clock_mhz, prompt = number(given, "CLOCK_MHZ", CLOCK_MHZ), given.get("PROMPT", PROMPT)
    if not tokens or not clock_mhz:
        raise BadInputError(f"{'CLOCK_MHZ' if tokens else 'TOKENS'} must be 1 or more")
    design = build.rtl_design(given) if device == "rtl" else None
    latency = options.bus(given)["latency"]
    check_files(given)

    environment = {"GGML_BACKEND_PATH": str(build.backend(given)), "LMUL_DEVICE": device}
    program = build.programs(given) / "llama-completion"
    if not program.exists():
        raise BadInputError(f"{program} is missing: build llama.cpp first, with shared libraries")
    if design is not None:
        print("Verilating the accelerator, unless that has been done.", file=sys.stderr)
        environment["LMUL_RTL_LIBRARY"] = str(library.library(design))
        environment["LMUL_RTL_LATENCY"] = str(latency)
    model = given.get("MODEL") or models.model(quantiser=program.with_name("llama-quantize"))
    command: list[Word] = [program, "-dev", "LMUL", "-m", model, "-p", prompt, "-n", tokens]
    # A prompt has no more tokens than bytes, apart from a few that the model may add.
    command += ["-c", len(os.fsencode(prompt)) + tokens + 8, "-t", job_count(), "-fit", "off"]
    command += ["--temp", "0", "-no-cnv", "--no-escape", "--no-display-prompt", "--no-warmup"]
    command += ["--log-colors", "off"]

    with tempfile.TemporaryDirectory() as scratch:
        environment["LMUL_STATS"] = f"{scratch}/stats.json"
        text = show(command, environment, prompt)
        stats = json.loads(Path(environment["LMUL_STATS"]).read_text())
    request.write_output(given, "OUT", text)
    request.write_json(given, stats)
    print(summary(stats, clock_mhz))


if __name__ == "__main__":
    sys.exit(request.serve(main, (*OWN_VARIABLES, *library.VARIABLES, "LATENCY"), "generate"))
