"""A segment of Japanese participating and interest-sensitive business, backed by bonds."""

from engine.funds.jp_dividend.vocabulary import VOCABULARY
from engine.protocol.model import Model

MODEL = Model(VOCABULARY, "Japanese dividend fund", "engine.funds.jp_dividend.book:JapaneseBook")
