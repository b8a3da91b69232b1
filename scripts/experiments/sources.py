# SPDX-License-Identifier: Apache-2.0
"""The models and the text that several experiments share."""

import json
import random
from pathlib import Path

GPT2 = "openai-community/gpt2"
DISTILGPT2 = "distilbert/distilgpt2"
SMOLLM2 = "HuggingFaceTB/SmolLM2-135M-Instruct"
FLAN_T5 = "google/flan-t5-base"
VIT = "google/vit-base-patch16-224"
WIKITEXT = "wikitext2-test.txt"
LOG8 = "dense-log8"
SEED = 0


def gsm8k(path: Path, count: int) -> list[str]:
    """A seeded choice of problems, each followed by its worked answer."""
    lines = [line for line in path.read_text(encoding="utf-8").split("\n") if line.strip()]
    if count > len(lines):
        raise ValueError(f"{path} has {len(lines)} problems, not the {count} asked for")
    try:
        problems = map(json.loads, random.Random(SEED).sample(lines, len(lines))[:count])
        return [f"Question: {p['question']}\nAnswer: {p['answer']}" for p in problems]
    except (KeyError, TypeError, json.JSONDecodeError):
        raise ValueError(f'{path}: each line must be JSON with "question" and "answer"') from None
